"""The examples of the manual run, and its links lead somewhere.

A page is run in order, in a folder with a copy of nets/. A block is run or saved by how it opens:

```sh            each line that starts with `petrisim`; it ends with status 0, or with N where `# status N` follows
```python        in one namespace for the page
```KIND FILE     is saved under that name
```output        is printed by a command of the block before it; a line `...` stands for any lines
```text, ```console and other kinds are only read, unless an output follows
"""

import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def examples(page):
    fences = [token for token in tokens(page) if token.type == "fence"]
    shown = [fence for fence, following in pairwise(fences) if following.info == "output"]
    return [f for f in fences if f.info in ("sh", "python", "output") or " " in f.info or f in shown]


def run_commands(block):
    """What each of them prints."""
    printed = []
    commands = [line for line in block.replace("\\\n", " ").splitlines() if line.strip() and line[0] != "#"]
    for command in commands:
        assert command.startswith("petrisim"), f"this cannot be tried, so it belongs in a console block: {command}"
        status = re.search(r"# status (\d+)", command)
        script = f'petrisim() {{ "$0" -m petrisim "$@"; }}\n{command}'
        done = subprocess.run(["bash", "-o", "pipefail", "-c", script, sys.executable], capture_output=True, text=True)
        assert done.returncode == (int(status[1]) if status else 0), f"{command}\n{done.stderr}"
        assert "Traceback" not in done.stderr, f"{command}\n{done.stderr}"
        printed.append(done.stdout + done.stderr)
    return printed


def is_printed(shown, printed):
    """Its lines stand together in one output. Blanks may differ, since a row that is left out can widen a column."""
    lines = (r"(?:.*\n)*" if line == "..." else re.escape(line) + "\n" for line in squeezed(shown).splitlines())
    pattern = re.compile("^" + "".join(lines), re.MULTILINE)
    return any(pattern.search(squeezed(output)) for output in printed)


def squeezed(text):
    return "".join(" ".join(line.split()) + "\n" for line in text.splitlines())


@pytest.mark.skipif(os.name != "posix", reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "nets", tmp_path / "nets")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    namespace = {"__name__": "__main__"}
    for example in examples(page):
        if example.info == "sh":
            printed = run_commands(example.content)
        elif example.info == "console":
            printed = run_commands("petrisim " + example.content.rpartition("/petrisim ")[2])
        elif example.info == "output":
            assert is_printed(example.content, printed), f"line {example.map[0] + 1} is stale:\n" + "\n".join(printed)
        elif example.info == "python":
            # Blank lines before it make a traceback point into the page.
            exec(compile("\n" * (example.map[0] + 1) + example.content, page, "exec"), namespace)
        else:
            Path(example.info.split(maxsplit=1)[1]).write_text(example.content, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_no_output_escapes_the_comparison(page):
    pairs = pairwise(token for token in tokens(page) if token.type == "fence")
    assert [
        b.map[0] + 1 for a, b in pairs if a.info in ("sh", "console") and b.info == "text" and b.map[0] < a.map[1] + 6
    ] == []


def links(page):
    parts = (child for token in tokens(page) for child in token.children or ())
    targets = (part.attrs.get("href") or part.attrs.get("src") for part in parts)
    return [unquote(target) for target in targets if target and not re.match(r"[a-z]+:", target)]


def anchors(page):
    """As GitHub makes them."""
    found = tokens(page)
    titles = (found[index + 1].content for index, token in enumerate(found) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def resolves(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_links_resolve(page):
    assert [link for link in links(page) if not resolves(page, link)] == []
