import re
from pathlib import Path

from petrisim import limits

ROOT = Path(__file__).parents[1]
LIMITS = {name: float(value) for name, value in vars(limits).items() if name.isupper()}


def test_the_docs_list_each_limit_once_with_its_value():
    page = (ROOT / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\|.*\| ([\d,.e-]+) \| `(\w+)` \|$", page, re.MULTILINE)
    assert sorted((name, float(value.replace(",", ""))) for value, name in rows) == sorted(LIMITS.items())


def test_each_limit_is_applied_somewhere():
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "petrisim").rglob("*.py"))
    assert set(LIMITS) - set(re.findall(r"\blimits\.(\w+)", source)) == set()
