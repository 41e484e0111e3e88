import os

# A crash must fail a test, and not pass for a refusal: both end with status 2.
os.environ["PETRISIM_TRACEBACK"] = "1"
