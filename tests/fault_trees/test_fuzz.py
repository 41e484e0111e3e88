"""Any file gives a result or a `PetrisimError`."""

import re
from contextlib import suppress
from pathlib import Path

import pytest

import petrisim
from tests.fault_trees.samples import loaded
from tests.fuzzing import rounds

FOLDER = Path(__file__).parents[1] / "conformance" / "trees"
NUMBERS = ("0", "1", "-1", "0.5", "2", "1e-320", "1e-30", "1e30", "1e308", "1e3", "", "x", "true")


@pytest.mark.parametrize("suffix", ["xml", "dft"])
def test_a_changed_file(tmp_path, suffix):
    texts, solved = [file.read_text(encoding="utf-8") for file in sorted(FOLDER.glob(f"*.{suffix}"))], 0
    pattern = r'<[\w-]+ [^<>]*/>|(?<=")[^"<> =]*(?=")' if suffix == "xml" else r'"\w+"|[\d.e-]{3,}|\w+|[;=]'
    for draw in rounds(250):
        text = draw.choice(texts)
        for _ in range(draw.randint(1, 3)):
            found = draw.choice(list(re.finditer(pattern, text)))
            is_number = re.fullmatch(r"[\d.][\d.e-]*", found[0])
            alike = [word for word in re.findall(pattern, text + draw.choice(texts)) if word[:1] == found[0][:1]]
            text = text[: found.start()] + draw.choice(NUMBERS if is_number else [*alike, ""]) + text[found.end() :]
        with suppress(petrisim.PetrisimError):
            tree = loaded(tmp_path, text)
            result = petrisim.solve(tree, mission=1000, max_states=2000)
            assert all(
                -1e-12 <= found.estimate <= 1 + 1e-9 for name, found in result.measures.items() if name != "W"
            ), text
            assert "W" not in result or result["W"].estimate >= -1e-15, text
            solved += 1
            petrisim.save(tree, tmp_path / "tree.svg")
            tree.flatten(mission=1000)
            petrisim.cutsets(tree, mission=1000).to_json()
    assert solved > 20
