"""Seeded fuzzing. PETRISIM_FUZZ_SECONDS=120 makes each test that uses it go on for that long."""

import os
import random
import time
from itertools import count


def rounds(quick):
    deadline = time.monotonic() + float(os.environ.get("PETRISIM_FUZZ_SECONDS", "0"))
    for seed in count():
        if seed >= quick and time.monotonic() > deadline:
            return
        yield random.Random(seed)
