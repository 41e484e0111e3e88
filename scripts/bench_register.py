"""Times `petrisim sil` on a register of 200 functions, as a whole command, and prints each time next to its target.

python scripts/bench_register.py
"""

import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLE = Path(__file__).parents[1] / "nets" / "register"
FUNCTIONS, TARGET = 200, 30.0  # seconds


def register() -> str:
    """The example's functions again and again. Their repair times differ, so no solution could be reused."""
    draw = random.Random(1)
    top, *functions = (EXAMPLE / "register.toml").read_text(encoding="utf-8").split("[[function]]\n")
    for number in range(FUNCTIONS):
        text = re.sub(r"SIF-\d+", f"SIF-{number + 1}", functions[number % len(functions)])
        top += "[[function]]\n" + re.sub(
            r"(?m)^channels? =", lambda m: f"mttr = {draw.uniform(8, 72):.2f}\n{m[0]}", text
        )
    return top.replace('"devices.toml"', repr((EXAMPLE / "devices.toml").as_posix()))


def seconds(path: Path, *options: str) -> float:
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "petrisim", "sil", path, *options], capture_output=True, text=True)
    if done.returncode not in (0, 1):
        sys.exit(done.stderr)
    return time.perf_counter() - start


def main() -> bool:
    seconds(EXAMPLE / "register.toml")  # compiles, if that is needed
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "register.toml")
        path.write_text(register(), encoding="utf-8")
        one, two = (seconds(path, "--workers", count) for count in "12")
    print(f"{FUNCTIONS} functions: {one:.1f} s on one core, {two:.1f} s on two   target {TARGET:g} s on two")
    return two > TARGET


if __name__ == "__main__":
    sys.exit(main())
