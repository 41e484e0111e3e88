"""Tables of cases and of results, as CSV and xlsx."""
