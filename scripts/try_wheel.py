"""Builds the wheel, installs it in a fresh environment outside the checkout, and runs the first example there."""

import json
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
EXACT_PFH = 1.931803e-7  # of the 1oo2, from its Markov chain


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def output(*command: object) -> str:
            return subprocess.run(
                list(map(str, command)), cwd=folder, check=True, stdout=subprocess.PIPE
            ).stdout.decode()

        venv.create(folder / "env", with_pip=True)
        programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
        output(programs / "pip", "wheel", "-q", "--no-deps", CHECKOUT)
        (wheel,) = folder.glob("*.whl")
        output(programs / "pip", "install", "-q", "-c", CHECKOUT / "requirements.lock", wheel)
        (folder / "a.pn").write_text(output(programs / "petrisim", "example", "1oo2"), encoding="utf-8")
        found = json.loads(output(programs / "petrisim", "run", "a.pn", "--seed", 1, "--json"))["measures"]["PFH"]
        if abs(found["estimate"] - EXACT_PFH) > 4 * found["std_error"]:
            sys.exit(f"{wheel.name} gives a PFH of {found['estimate']}, not {EXACT_PFH}")
        print(f"{wheel.name} installs and runs")


if __name__ == "__main__":
    main()
