"""Compares petrisim with SCRAM on random static trees, and with Storm on random dynamic ones.

apt install scram && pip install stormpy
python scripts/check_trees.py [--trees 300] [--seed 0]

It prints each tree on which they differ, and ends with status 1 if there is one.
"""

import argparse
import math
import random
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import petrisim

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.fault_trees import random_trees as trees

LAWS = ("float", "exponential", "GLM", "Weibull", "four", "five", "eleven")
# No test is running at this time. During a test, SCRAM already starts the repairs that the end of the test would start.
STATIC_MISSION = 990.0
# Storm may crash or hang on a tree, so it runs in a process of its own.
STORM = """
import sys, stormpy, stormpy.dft as dft
tree = dft.prepare_for_analysis(dft.load_dft_galileo_file(sys.argv[1]))
every = dft.compute_relevant_events([], additional_relevant_names=["all"])  # its shortcuts can miss a `seq`
for kind in ("min", "max"):
    asked = stormpy.parse_properties(f'P{kind}=? [F<={sys.argv[2]} "failed"]')
    print("value", dft.analyze_dft(tree, asked, relevant_events=every)[0])
"""


def with_common_cause(draw: random.Random, tree: trees.Static) -> str:
    size, model = draw.randint(2, 4), draw.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"])
    if len(tree.events) < size or draw.random() < 0.5:
        return trees.open_psa(tree)
    members = draw.sample(sorted(tree.events), size)
    weights = [draw.random() for _ in members]
    levels = {"beta-factor": [size], "MGL": range(2, size + 1)}.get(model, range(1, size + 1))
    factors = "".join(f'<factor level="{k}"><float value="{weights[k - 1] / sum(weights)}"/></factor>' for k in levels)
    names = "".join(f'<basic-event name="{name}"/>' for name in members)
    law = trees.expression(*tree.events[members[0]])
    group = f"<members>{names}</members><distribution>{law}</distribution><factors>{factors}</factors>"
    rest = trees.open_psa(tree._replace(events={n: e for n, e in tree.events.items() if n not in members}))
    return rest.replace(
        "</opsa-mef>", f'<define-CCF-group name="c" model="{model}">{group}</define-CCF-group></opsa-mef>'
    )


def against_scram(draw: random.Random, path: Path) -> str:
    kinds = draw.choice([trees.COHERENT, trees.IN_SCRAM])
    tree = trees.static_tree(draw, draw.randint(5, 30), draw.randint(3, 25), kinds, LAWS, draw.choice([0, 0, 2]))
    state = draw.getstate()
    path.write_text(with_common_cause(draw, tree))
    model, is_coherent = petrisim.load(path), kinds == trees.COHERENT
    if (outcome := compared(model, path, is_coherent)) == "DIFFER":
        # SCRAM 0.16.2 simplifies some votes with shared inputs wrongly, so it gets the same tree without votes.
        draw.setstate(state)
        (other := path.with_name("no_votes.xml")).write_text(with_common_cause(draw, without_votes(tree)))
        return (
            "agree, if SCRAM gets the votes as AND and OR"
            if compared(model, other, is_coherent) == "agree"
            else outcome
        )
    return outcome


def without_votes(tree: trees.Static) -> trees.Static:
    gates = dict(tree.gates)
    for name, (kind, inputs, least, _) in tree.gates.items():
        if kind == "atleast":
            ways = {f"{name}_{n}": ("and", way, 0, 0) for n, way in enumerate(combinations(inputs, least))}
            gates |= {name: ("or", list(ways), 0, 0), **ways}
    return tree._replace(gates=gates)


def compared(model: petrisim.FaultTree, path: Path, is_coherent: bool) -> str:
    options = f"--bdd --probability 1 --importance 1 --ccf 1 --limit-order 99 --mission-time {STATIC_MISSION}"
    done = subprocess.run(["scram", *options.split(), path], capture_output=True, text=True, timeout=60)
    if done.returncode:
        return "SCRAM failed"
    report = ElementTree.fromstring(done.stdout)
    ours, theirs = petrisim.cutsets(model, mission=STATIC_MISSION, limit=0), report.find(".//sum-of-products")
    solved = petrisim.solve(model, mission=STATIC_MISSION, max_states=1)["Q_end"].estimate
    pairs = [(value, theirs.get("probability")) for value in (ours.probability, solved)]
    for event in report.findall(".//importance/basic-event") if 0 < solved < 1 else ():
        own = ours.importance[event.get("name")]
        # With negations, SCRAM 0.16.2 sometimes has the wrong sign, and then even gives a RAW below 0.
        signed = [(own.birnbaum, event.get("MIF")), (own.raw, event.get("RAW"))]
        pairs += signed if is_coherent else [(abs(own.birnbaum), event.get("MIF").lstrip("-"))]
    counts = [0 if 0 in ours.by_order else ours.by_order.get(k, 0) for k in range(1, max([1, *ours.by_order]) + 1)]
    is_same = all(math.isclose(a, float(b), rel_tol=2e-5, abs_tol=1e-12) for a, b in pairs)
    same_sets = counts == [int(n) for n in theirs.get("distribution", "0").split()] or 0 in ours.by_order
    return "agree" if is_same and same_sets and ours.count == int(theirs.get("products")) else "DIFFER"


def against_storm(draw: random.Random, path: Path) -> str:
    path.write_text(trees.galileo(trees.dynamic_tree(draw)))
    try:
        result = petrisim.solve(petrisim.load(path), mission=trees.MISSION)
    except petrisim.ModelError:
        return "refused by petrisim"
    command = [sys.executable, "-c", STORM, path, str(trees.MISSION)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    values = [float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("value")]
    if done.returncode or len(values) != 2:
        return "refused by Storm"
    ours, (low, high) = result["F"].estimate, values
    tolerance, is_warned = 1e-6 + 1e-5 * ours, any(warning.code == "unmeant-lot" for warning in result.warnings)
    if low - tolerance <= ours <= high + tolerance and (is_warned or high - low <= 2 * tolerance):
        return "agree" if high - low <= 2 * tolerance else "within Storm's bounds, with a warning"
    if ours < high and any(warning.code == "import-assumed" for warning in result.warnings):
        return "Storm skips a spare, and petrisim warns of that"
    print(f"petrisim {ours:.8g}, Storm {low:.8g} to {high:.8g}")
    return "DIFFER"


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--trees", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", choices=["scram", "storm"])
    given, differences = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as folder:
        for tool, compare, file in (("scram", against_scram, "tree.xml"), ("storm", against_storm, "tree.dft")):
            outcomes = Counter()
            for seed in range(given.seed, given.seed + given.trees) if given.only in (None, tool) else ():
                outcomes[outcome := compare(random.Random(seed), path := Path(folder, file))] += 1
                if outcome == "DIFFER":
                    print(f"seed {seed} differs from {tool}:\n{path.read_text()}")
            differences += outcomes["DIFFER"]
            print(f"{tool}: {dict(outcomes)}")
    return differences > 0


if __name__ == "__main__":
    sys.exit(main())
