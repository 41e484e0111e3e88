"""MkDocs and GitHub read Markdown by different rules. Each page must have the same content by both."""

import html
import re
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "--strict", "-d", folder], cwd=DOCS.parent, check=True)
    return folder


def content(page):
    """Its blocks and its words, in order."""
    page = re.sub(r'(?s)<span class="filename">.*?</span>|<!--.*?-->', "", page)
    page = re.sub(r"<(h\d|table|tr|td|ol|ul|li|pre|em|strong)\b[^>]*>", r" [\1] ", page)
    return html.unescape(re.sub(r"<[^>]*>", "", page)).split()


@pytest.mark.parametrize("page", sorted(str(page.relative_to(DOCS)) for page in DOCS.rglob("*.md")))
def test_the_site_shows_what_the_markdown_says(site, page):
    built = (site / page).with_suffix(".html").read_text(encoding="utf-8")
    shown = built.partition('itemprop="articleBody">')[2].partition("<footer>")[0]
    written = MarkdownIt("commonmark").enable("table").render((DOCS / page).read_text(encoding="utf-8"))
    assert content(shown) == content(written)


def test_a_net_is_coloured(site):
    assert '<span class="k">transition</span>' in (site / "tutorial" / "first-net.html").read_text(encoding="utf-8")
