"""Tables, plots, diagrams and the report. It knows nothing of how numbers are computed."""
