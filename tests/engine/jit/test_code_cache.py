"""The cache of compiled code, tried on a small function in processes of their own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from petrisim.engine.jit import code_cache

ROOT = Path(__file__).parents[3]
SCRIPT = """
import os, tempfile
from petrisim.engine.jit import code_cache, compiling

def double(x):
    return 2 * x

def refusing(dir, create=tempfile.TemporaryFile):
    # The permissions of a folder do not stop root.
    if str(dir).startswith(os.environ.get("READ_ONLY", "nothing")):
        raise PermissionError
    return create(dir=dir)

tempfile.TemporaryFile = refusing
compiling.save_code = lambda *arguments: print("compiled") or code_cache.save_code(*arguments)
print(compiling.entry(double)(21))
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    folders = {"PETRISIM_CACHE_DIR": tmp_path / "chosen", "XDG_CACHE_HOME": tmp_path / "own", "PYTHONPATH": ROOT}

    def output(**variables):
        environment = os.environ | {name: str(value) for name, value in (folders | variables).items()}
        done = subprocess.run([sys.executable, tmp_path / "script.py"], env=environment, capture_output=True, text=True)
        return done.stdout.split(), done.stderr

    return output


def test_each_processor_has_files_of_its_own(run, tmp_path):
    assert [run(), run(NUMBA_CPU_NAME="generic"), run()] == [(["compiled", "42"], "")] * 2 + [(["42"], "")]
    assert len(list((tmp_path / "chosen").iterdir())) == 2


def test_a_read_only_folder_is_used_if_it_is_warm_and_named_if_not(run, tmp_path):
    printed, warning = run(READ_ONLY=tmp_path / "chosen")
    assert (printed, f"{tmp_path / 'chosen'} cannot be written" in warning) == (["compiled", "42"], True)
    run(PETRISIM_CACHE_DIR=tmp_path / "warm", XDG_CACHE_HOME=tmp_path / "a")
    read_only = dict.fromkeys(("PETRISIM_CACHE_DIR", "READ_ONLY"), tmp_path / "warm")
    assert run(**read_only, XDG_CACHE_HOME=tmp_path / "b") == (["42"], "")


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_costs_one_compilation(run, tmp_path, suffix):
    run()
    (damaged,) = (tmp_path / "chosen").rglob(f"*.{suffix}")
    damaged.write_bytes(damaged.read_bytes()[:50])
    assert [run(), run()] == [(["compiled", "42"], ""), (["42"], "")]


@pytest.mark.parametrize("source", ["laws.py", "model/expressions/operators.py", "engine/kernel/firing.py"])
def test_an_edit_to_compiled_source_renews_the_code(run, tmp_path, source):
    shutil.copytree(ROOT / "petrisim", tmp_path / "petrisim")
    assert [run()[0], run()[0]] == [["compiled", "42"], ["42"]]
    with open(tmp_path / "petrisim" / source, "a") as file:
        file.write("# edited\n")
    assert run()[0] == ["compiled", "42"]


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the system has no user ids")
def test_without_a_home_the_temporary_folder_is_used_unless_others_can_write_it(monkeypatch, tmp_path):
    monkeypatch.setattr(code_cache, "_chosen_folder", lambda: None)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_, **__: Path("~/.cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    find, own = code_cache._writable_folder.__wrapped__, tmp_path / f"petrisim-cache-{os.getuid()}"
    assert find().parent == own
    own.chmod(0o777)
    assert find() is None
