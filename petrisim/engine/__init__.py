"""A net lowered to arrays, and the compiled loops over them. It knows no files, intervals or printing."""
