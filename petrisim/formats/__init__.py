"""Files to and from models and tables, one module a format. It evaluates nothing."""
