"""The elasticity of each measure to each parameter."""
