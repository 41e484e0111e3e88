"""Times `cutsets` and `solve` on fault trees beside SCRAM, and the libraries for decision diagrams.

python scripts/bench_trees.py TREE.xml...

Each time is the best of five runs. A library that is not installed is left out.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import reduce
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import petrisim
from petrisim.fault_trees.diagrams.building import diagram_of

MISSION, RUNS = 8760, 5
TINY = '<opsa-mef><define-fault-tree name="t"><define-gate name="g"><basic-event name="a"/></define-gate>'
TINY += '<define-basic-event name="a"><float value="0.1"/></define-basic-event></define-fault-tree></opsa-mef>'


def best(work) -> float:
    times = []
    for _ in range(RUNS):
        diagram_of.cache_clear()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def whole(*command) -> tuple[float, float, int]:
    """The seconds, the peak in MB, and the exit status."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    return time.perf_counter() - start, usage.ru_maxrss / 1024, os.waitstatus_to_exitcode(status)


def scram(path: Path, *options: str) -> float:
    command = ["scram", "--bdd", "--probability", "true", "--mission-time", str(MISSION), *options, path]
    return best(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


def with_library(module: str, path: Path) -> None:
    """Builds the diagram of the first gate, with the variables in depth-first order, and with no modules."""
    gates = {gate.get("name"): gate[0] for gate in ElementTree.parse(path).iter("define-gate")}
    library, made = import_module(module), {}
    manager = library.BDDManager(2**22, 2**18, 1) if module == "oxidd.bdd" else library.BDD()
    true, false = (manager.true(), manager.false()) if module == "oxidd.bdd" else (manager.true, manager.false)

    def variable(name):
        return manager.var(manager.add_vars(1)[0] if module == "oxidd.bdd" else manager.declare(name) or name)

    def built(element):
        if name := element.get("name"):
            if name not in made:
                made[name] = built(gates[name]) if name in gates else variable(name)
            return made[name]
        inputs = [built(part) for part in element][::-1]
        if element.tag in ("not", "xor"):
            return ~inputs[0] if element.tag == "not" else reduce(lambda a, b: a & ~b | ~a & b, inputs)
        if element.tag != "atleast":
            return reduce(lambda a, b: a & b if element.tag == "and" else a | b, inputs)
        counts = [true] + [false] * int(element.get("min"))
        for each in inputs:
            counts = [true, *(more | each & fewer for fewer, more in pairwise(counts))]
        return counts[-1]

    built(next(iter(gates.values())))
    made.clear()  # dd complains if a node outlives its manager
    true = false = None


def tangled(events: int) -> str:
    draw = random.Random(1)
    sets = (" ".join(f"e{k}" for k in draw.sample(range(events), 3)) for _ in range(4 * events))
    lines = [f"g{i} and {names};" for i, names in enumerate(sets)] + [f"e{i} prob=0.01;" for i in range(events)]
    return "\n".join(["toplevel t;", f"t or {' '.join(f'g{i}' for i in range(4 * events))};", *lines])


def main(paths: list[Path]) -> None:
    # A child starts with the peak memory of this process, so the whole commands come first.
    with tempfile.TemporaryDirectory() as folder:
        (tiny := Path(folder, "tiny.xml")).write_text(TINY)
        start_up = scram(tiny)
        print(f"start-up: SCRAM {start_up:.3f} s, petrisim {whole('petrisim', 'cutsets', tiny)[0]:.2f} s")
        for events in (60, 3000):
            (path := Path(folder, "tangled.dft")).write_text(tangled(events))
            seconds, peak, status = whole("petrisim", "solve", path)
            print(f"a tangled tree of {events:,} events: status {status} after {seconds:.1f} s, {peak:.0f} MB")
    for path in paths:
        seconds, peak, _ = whole("petrisim", "cutsets", path, "--mission", MISSION)
        print(f"{path.stem}: the whole command takes {seconds:.2f} s and {peak:.0f} MB")
    for path in paths:
        theirs = scram(path, "--importance", "true") - start_up
        count = petrisim.cutsets(petrisim.load(path), mission=MISSION).count
        print(f"{path.stem}: {count:,} cut sets; after start-up, SCRAM takes {theirs:.3f} s")
        for analysis in (petrisim.solve, petrisim.cutsets):
            ours = best(lambda path=path, analysis=analysis: analysis(petrisim.load(path), mission=MISSION))
            print(f"  {analysis.__name__} {ours:.3f} s" + (f", ratio {ours / theirs:.2g}" if theirs > 0.01 else ""))
        for module in ("oxidd.bdd", "dd.cudd", "dd.autoref"):
            with suppress(ImportError):
                print(f"  the diagram alone, by {module}: {best(lambda m=module, p=path: with_library(m, p)):.3f} s")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
