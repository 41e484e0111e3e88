"""What a net and a result are. It knows nothing of files, or of how numbers are computed."""
