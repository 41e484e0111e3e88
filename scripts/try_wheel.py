"""Installs petrisim in a fresh environment outside the checkout, and runs the first example there as a new user would.

It installs a wheel built from the checkout, or with --git the last commit from its URL. The Python that runs this
script is the one tried.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
EXACT_PFH = 1.931803e-7  # of the 1oo2, from its Markov chain


def output(folder: Path, *command: object, env: dict[str, str] | None = None) -> bytes:
    return subprocess.run(list(map(str, command)), cwd=folder, env=env, check=True, stdout=subprocess.PIPE).stdout


def install(folder: Path, from_git: bool) -> Path:
    """Returns the program."""
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    if not from_git:
        output(folder, programs / "pip", "wheel", "-q", "--no-deps", CHECKOUT)
    source = f"git+{CHECKOUT.as_uri()}" if from_git else next(folder.glob("*.whl"))
    output(folder, programs / "pip", "install", "-q", "--no-compile", "-c", CHECKOUT / "requirements.lock", source)
    return programs / "petrisim"


def without_a_home(folder: Path) -> dict[str, str]:
    """An environment with no cache yet, whose home folder cannot be made, not even by root."""
    (folder / "file").touch()
    (folder / "temporary").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "PETRISIM_"))}
    return kept | {"HOME": str(folder / "file" / "home"), "TMPDIR": str(folder / "temporary"), "PYTHONPATH": ""}


def installed_files(folder: Path) -> set[Path]:
    return {file for file in (folder / "env").rglob("*") if file.is_file() and file.suffix != ".pyc"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install from the checkout's git URL")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory(prefix="études de sûreté ") as name:
        folder = Path(name)
        program, env = install(folder, from_git), without_a_home(folder)
        before = installed_files(folder)

        def petrisim(*words: object) -> bytes:
            return output(folder, program, *words, env=env)

        def pfh(_: object = None) -> dict[str, float]:
            return json.loads(petrisim("run", "a.pn", "--seed", 1, "--json"))["measures"]["PFH"]

        (folder / "a.pn").write_bytes(petrisim("example", "1oo2"))
        with ThreadPoolExecutor() as pool:
            first, second = pool.map(pfh, range(2))
        if not first == second == pfh():
            sys.exit("two first runs at once and a later one do not give the same digits")
        if abs(first["estimate"] - EXACT_PFH) > 4 * first["std_error"]:
            sys.exit(f"the PFH is {first['estimate']}, not {EXACT_PFH}")
        # The report needs the templates, which are not Python files.
        petrisim("report", "a.pn", "-n", 1000, "-o", "a.html")
        if written := installed_files(folder) - before:
            sys.exit(f"it wrote into its installation, which a user may not be allowed to: {sorted(written)}")
    print(f"petrisim installs from {'git' if from_git else 'a wheel'} and runs on Python {sys.version.split()[0]}")


if __name__ == "__main__":
    main()
