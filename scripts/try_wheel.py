"""Installs petrisim in a fresh environment outside the checkout, and runs the README's jobs there as a new user would.

It installs a wheel built from the checkout, or with --git the last commit from its URL. The Python that runs this
script is the one tried.
"""

import argparse
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
README = (CHECKOUT / "README.md").read_text(encoding="utf-8")
EXACT_PFH = 1.931803e-7  # of the 1oo2, from its Markov chain
WHERE = "import petrisim; print(petrisim.__path__[0])"
TEST_TOOLS = ("dask[distributed]", "hypothesis", "markdown-it-py", "mpmath", "pytest")
# Some from each package, and above all those that rely on a dependency.
QUICK_TESTS = (
    "cli", "conformance", "engine/jit/test_code_cache.py", "engine/kernel/test_delays.py",
    "exact/transient/test_numerics.py", "test_files.py", "formats/greatspn/test_greatspn.py",
    "language/test_expressions.py", "model/test_quantities.py", "safety/spec/test_files.py",
    "safety/assessment/test_verdict.py", "simulation/test_stopping.py", "stored",
    "simulation/parallel/test_executors.py", "studies/test_sweep.py", "studies/cases/test_table_units.py",
    "studies/cases/test_tables.py", "studies/test_uncertainty.py", "views/plots/test_plots.py",
    "fault_trees/test_large_trees.py", "test_public_surface.py",
)  # fmt: skip


def output(folder: Path, *command: object, env: dict[str, str] | None = None, status: int = 0) -> bytes:
    done = subprocess.run(list(map(str, command)), cwd=folder, env=env, stdout=subprocess.PIPE)
    if done.returncode != status:
        sys.exit(f"{shlex.join(done.args)} ended with status {done.returncode}, not {status}")
    return done.stdout


def constraints(dependencies: str) -> str:
    if dependencies == "locked":
        return (CHECKOUT / "requirements.lock").read_text()
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["dask"] if dependencies == "lowest" else []
    return "".join(re.sub(r"(?:\[.*\])?>=([\d.]+).*", r"==\1\n", requirement) for requirement in declared)


def install(folder: Path, from_git: bool, dependencies: str) -> Path:
    """Returns the folder of the programs."""
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
    if not from_git:
        output(folder, programs / "pip", "wheel", "-q", "--no-deps", CHECKOUT)
    source = f"git+{CHECKOUT.as_uri()}" if from_git else next(folder.glob("*.whl"))
    (folder / "constraints.txt").write_text(constraints(dependencies))
    output(folder, programs / "pip", "install", "-q", "--no-compile", "-c", "constraints.txt", source)
    return programs


def readme_jobs() -> list[tuple[list[str], int]]:
    """The words after `petrisim` in each of its commands, and the exit status that its comment gives."""
    blocks = "".join(re.findall(r"(?ms)^```(?:sh|console)\n(.*?)^```", README))
    jobs = re.findall(r"(?m)(?:^|/)petrisim (.*?)(?:# status (\d+).*)?$", blocks)
    return [(shlex.split(words, comments=True), int(status or 0)) for words, status in jobs]


def run_quick_tests(folder: Path, programs: Path, env: dict[str, str]) -> None:
    output(folder, programs / "pip", "install", "-q", "--no-compile", "-c", "constraints.txt", *TEST_TOOLS)
    command = [programs / "pytest", "-q", "-p", "no:cacheprovider", *(f"tests/{path}" for path in QUICK_TESTS)]
    subprocess.run(command, cwd=CHECKOUT, env=env, check=True)


def without_a_home(folder: Path) -> dict[str, str]:
    """An environment with no cache yet, whose home folder cannot be made, not even by root."""
    (folder / "file").touch()
    (folder / "temporary").mkdir()
    kept = {name: value for name, value in os.environ.items() if not name.startswith(("XDG_", "NUMBA_", "PETRISIM_"))}
    return kept | {"HOME": str(folder / "file" / "home"), "TMPDIR": str(folder / "temporary"), "PYTHONPATH": ""}


def data_files() -> list[Path]:
    """The examples, the libraries of components, the schema and the templates, as paths in the package."""
    listed = output(CHECKOUT, "git", "ls-files", "nets", "petrisim").decode().splitlines()
    return [Path(file.removeprefix("petrisim/")) for file in listed if not file.endswith(".py")]


def installed_files(folder: Path) -> set[Path]:
    return {file for file in (folder / "env").rglob("*") if file.is_file() and file.suffix != ".pyc"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install from the checkout's git URL")
    parser.add_argument("--dependencies", choices=("locked", "lowest", "newest"), default="locked")
    parser.add_argument("--tests", action="store_true", help="also run a quick set of tests there")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="études de sûreté ") as name:
        folder = Path(name)
        programs, env = install(folder, given.git, given.dependencies), without_a_home(folder)
        before = installed_files(folder)

        def petrisim(*words: object, status: int = 0) -> bytes:
            return output(folder, programs / "petrisim", *words, env=env, status=status)

        def pfh(_: object = None) -> dict[str, float]:
            return json.loads(petrisim("run", "a.pn", "--seed", 1, "--json"))["measures"]["PFH"]

        (folder / "a.pn").write_bytes(petrisim("example", "1oo2"))
        with ThreadPoolExecutor() as pool:
            first, second = pool.map(pfh, range(2))
        if not first == second == pfh():
            sys.exit("two first runs at once and a later one do not give the same digits")
        if abs(first["estimate"] - EXACT_PFH) > 4 * first["std_error"]:
            sys.exit(f"the PFH is {first['estimate']}, not {EXACT_PFH}")
        package = Path(os.fsdecode(output(folder, programs / "python", "-c", WHERE, env=env).strip()))
        if missing := [file for file in data_files() if not (package / file).is_file()]:
            sys.exit(f"the installation lacks {', '.join(map(str, missing))}")
        shutil.copytree(package / "nets", folder / "nets")
        if b'class="k"' not in output(folder, programs / "pygmentize", "-f", "html", "a.pn", env=env):
            sys.exit("Pygments does not find the lexer of nets")
        for file, text in re.findall(r"(?ms)^```pn (\S+)\n(.*?)^```", README):
            (folder / file).write_text(text, encoding="utf-8")
        jobs = readme_jobs()
        if missing := {"run", "sil", "solve", "sweep", "report", "cutsets"} - {words[0] for words, _ in jobs}:
            sys.exit(f"the README has no job for {sorted(missing)}")
        for words, status in jobs:
            petrisim(*words, status=status)
        json.loads(petrisim("example", "schema"))
        petrisim("example", "plant", "-o", "water")
        petrisim("check", "water/plant.pn")
        petrisim("report", "a.pn", "-n", 1000, "-o", "a.html")
        if written := installed_files(folder) - before:
            sys.exit(f"it wrote into its installation, which a user may not be allowed to: {sorted(written)}")
        if given.tests:
            run_quick_tests(folder, programs, env)
    source, python = "git" if given.git else "a wheel", sys.version.split()[0]
    print(f"petrisim installs from {source} and runs on Python {python} with the {given.dependencies} dependencies")


if __name__ == "__main__":
    main()
