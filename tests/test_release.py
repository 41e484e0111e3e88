import re
from pathlib import Path

import petrisim

ROOT = Path(__file__).parents[1]


def test_the_citation_and_the_changelog_name_the_latest_release():
    cited = re.search(r"(?m)^version: (\S+)", (ROOT / "CITATION.cff").read_text(encoding="utf-8"))[1]
    logged = re.search(r"(?m)^## (\d\S+)", (ROOT / "docs" / "CHANGELOG.md").read_text(encoding="utf-8"))[1]
    assert cited == logged
    assert petrisim.__version__ == cited or ".dev" in petrisim.__version__
