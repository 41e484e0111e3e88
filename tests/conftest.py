import os

# A crash must fail a test, and not pass for a refusal: both end with status 2.
os.environ["PETRISIM_TRACEBACK"] = "1"
# A test that starts pytest must not inherit --cov.
os.environ.pop("PYTEST_ADDOPTS", None)
