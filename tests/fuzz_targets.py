"""What is fuzzed in each parser. The tests run the start of each search, and scripts/fuzz.py goes on for longer."""

import io
import math
import random
import re
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import petrisim
from petrisim import PetrisimError
from petrisim.model.flat.lint import likely_mistakes
from tests.fuzzing import mutated

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "conformance"
MAX_KEPT, MAX_KEPT_LENGTH = 3000, 6000


def texts(*patterns):
    files = sorted(file for pattern in patterns for folder in (CASES, ROOT / "nets") for file in folder.glob(pattern))
    return [re.sub(r"(?m)^\s*(//|# ).*\n", "", file.read_text("utf-8-sig", errors="replace")) for file in files]


def saved(folder, name, data):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder / name


def read_net(text, folder):
    net = petrisim.parse(text, folder=CASES)
    likely_mistakes(net.flatten())
    assert petrisim.parse(net.to_text()).parameters() == net.parameters()


VALUE_NET = petrisim.parse(
    "mission 1 y\nparam T1 = 1 y, LAMBDA = 2e-6, DC = 60%, BETA = 10%, MTTR = 8 h\nmeasure m = DC + 0 * average(1)"
)
QUANTITIES = [
    "2.5e-6", "2,5E-06", "2.5 × 10⁻⁶", "2.5*10^-6", "17 520", "8'760", "1½", "6 mths", "1 yr.", "500 FIT", "2.5 FPMH",
    "0.1 per year", "2e-6 failures/h", "2e-6 h⁻¹", "5 per million hours", "2% p.a.", "10 percent", "1/10", "2 * MTTR",
    "(500 + 30) FIT", "(1/2) y", "1 y - 1 d", "8.760 h", "6 mo,1 y", "0,6;0,9", "lin(0, 90%, 10)", "1..4", "60s",
    "log(100 FIT, 1e-5, 5)", "uniform(low = 2%, high = 20%)", "lognormal(mean = LAMBDA, error_factor = 3)",
    "sum(i for i in 1..3)", "min(1 y, T1)", "100 h..2000 h",
]  # fmt: skip


def each(*readers):
    """Tries them all. The input counts as refused only if none takes it."""
    refusals = []
    for read in readers:
        try:
            read()
        except PetrisimError as error:
            refusals.append(error)
    if len(refusals) == len(readers):
        raise refusals[0]


def read_quantity(text, folder):
    def in_net():
        assert math.isfinite(VALUE_NET.parameters({"T1": text})["T1"])

    def in_sheet(key):
        group = {"lambda_du": 1e-6, "mttr": 8, "vote": "1oo2", "beta": 0.1, key: text}
        return lambda: petrisim.SafetyFunction(mission="1 y", group=[group])

    each(
        in_net,
        *map(in_sheet, ("lambda_du", "mttr", "beta")),
        lambda: petrisim.simulate(VALUE_NET, histories=1, workers=1, time_limit=text),
        lambda: petrisim.simulate(VALUE_NET, histories=1, workers=1, confidence=text),
        lambda: petrisim.solve(VALUE_NET, max_states=text),
        # The second parameter is refused after the values of the first have been read, so no case is run.
        lambda: petrisim.sweep(VALUE_NET, {"DC": text, "BETA": []}, method="exact"),
        lambda: petrisim.uncertainty(VALUE_NET, {"DC": text}, samples=2, method="exact", workers=1),
    )


LIBRARY = "device;type;lambda_du (FIT);lambda_s (FIT);coverage proof (%);sc;source\nvalve;A;950;0;92,5;3;records\n"
FUNCTION = """include = ["{}"]
mission = "2 y"
group = [{{ channel = ["valve"], mttr = 8, test = [{{ name = "proof", interval = "1 y" }}] }}]
"""
TABLE_NET = """mission 1\ntable eq = "{}"\nmeasure m = average(sum(e.mtbf + e.mttr for e in eq if given(e.mtbf)))"""
PART = "\n\f"  # between the files of a workbook, which is changed as one text


def workbook_text(data):
    with zipfile.ZipFile(io.BytesIO(data)) as book:
        return "".join(f"{PART}{name}\n{book.read(name).decode()}" for name in book.namelist() if "theme" not in name)


def tables():
    books = [workbook_text(file.read_bytes()) for file in sorted(CASES.glob("sheets/*.xlsx"))]
    return [*texts("sheets/*.csv"), *texts("**/equipment.csv") * 3, *[LIBRARY] * 4, *books]


def read_table(text, folder):
    name, data = "table.csv", text.encode(("utf-8", "utf-8", "utf-16", "cp1252")[len(text) % 4], "replace")
    if text.startswith(PART):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as book:
            for member, content in dict(part.partition("\n")[::2] for part in text.split(PART)[1:]).items():
                book.writestr(zipfile.ZipInfo(member[:200] or "empty"), content)
        name, data = "table.xlsx", packed.getvalue()
    path = saved(folder, name, data)
    each(
        lambda: petrisim.sweep(VALUE_NET, cases=path, method="exact", workers=1),
        lambda: petrisim.parse(TABLE_NET.format(name), folder=folder).flatten(),
        lambda: petrisim.load(saved(folder, "function.toml", FUNCTION.format(name))),
    )


def tree_reader(name):
    def read(text, folder):
        tree = petrisim.load(saved(folder, name, text))
        if not isinstance(tree, petrisim.FaultTree):
            return
        with suppress(PetrisimError):
            tree.flatten(mission=1000)
            petrisim.save(tree, folder / "tree.svg")
            petrisim.cutsets(tree, mission=1000).to_json()
        for measure, found in petrisim.solve(tree, mission=1000, max_states=2000).measures.items():
            assert -1e-12 <= found.estimate <= (math.inf if measure == "W" else 1 + 1e-9), measure

    return read


def read_sheet(text, folder):
    model = petrisim.load(saved(folder, "sheet.toml", text))
    if isinstance(model, petrisim.SafetyFunction):
        model.flatten()
        petrisim.verify(model, methods=["iec61508", "imperfect-tests", "cut-sets"]).to_json()


class Target(NamedTuple):
    samples: Callable[[], list[str]]
    read: Callable[[str, Path], object]


TARGETS = {
    "nets": Target(lambda: texts("*.pn"), read_net),
    "quantities": Target(lambda: QUANTITIES, read_quantity),
    "tables": Target(tables, read_table),
    "galileo": Target(lambda: texts("trees/*.dft"), tree_reader("tree.dft")),
    "open-psa": Target(lambda: texts("trees/*.xml", "*.xml"), tree_reader("tree.xml")),
    "data-sheets": Target(lambda: texts("*.toml", "devices/*.toml"), read_sheet),
}


class Search:
    """Changes the samples at random. An input that is read, or that gives a new message, is changed further."""

    def __init__(self, name, folder, seed=0):
        self.target, self.folder, self.rng = TARGETS[name], folder, random.Random(seed)
        self.samples = self.target.samples()
        self.kept, self.messages, self.accepted = list(self.samples), set(), 0

    def next_input(self):
        text = self.rng.choice(self.rng.choice((self.samples, self.kept)))
        for _ in range(self.rng.choice((1, 1, 2, 3))):
            text = mutated(self.rng, text, self.rng.choice(self.samples))
        return text

    def read(self, text):
        """Raises anything but a `PetrisimError` with a message."""
        try:
            self.target.read(text, self.folder)
        except PetrisimError as error:
            message = str(error).replace(str(self.folder), "").partition("\n")[0]
            assert message.strip()
            words = tuple(re.findall(r"(?<= )[a-z]{2,}(?= )", message)[:6])
            if words in self.messages:
                return
            self.messages.add(words)
        else:
            self.accepted += 1
        if len(text) <= MAX_KEPT_LENGTH:
            self.kept = [*self.kept[-MAX_KEPT:], text]
