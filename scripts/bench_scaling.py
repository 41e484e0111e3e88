"""Measures how reading, checking and starting grow with a net, and how soon a net that exceeds a limit is refused.

    python scripts/bench_scaling.py [growth] [table] [refusals]

Each case runs in a separate process, so that its peak memory can be measured. Times are CPU times.
The first history is that of the pilot. The time before it is measured twice: as the sum of the library's steps, and
in a whole `petrisim run`, which also starts Python and loads the compiled code.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from petrisim import limits

MAX_GROWTH = 15  # for a net ten times as large
MAX_WAIT = 4  # seconds before the first history
MAX_SECONDS, MAX_GIGABYTES = 10, 2  # for a refusal
TABLE_ROWS, TABLE_SECONDS, TABLE_MEGABYTES, TABLE_GROWTH = 2_000, 6, 500, 12

MEASURING = """
import contextlib, io, json, resource, sys, time
from petrisim import PetrisimError
from petrisim.loading import open_model
from petrisim.model.flat.lint import likely_mistakes

def timed(step, work):
    start = time.process_time()
    result = work()
    found[step] = time.process_time() - start
    return result

def pilot_times():
    from petrisim.simulation.sampling.sampler import Sampler
    times, calibrate = [], Sampler.calibrate
    Sampler.calibrate = lambda sampler: (times.append(time.process_time()), calibrate(sampler))
    return times

found = {}
if sys.argv[2] == "growth":
    from petrisim import parse, simulate
    from petrisim.exact.state_space.precheck import reasons_against
    simulate(parse("mission 1\\nplace P"), histories=2, workers=1)
    net = timed("read", lambda: open_model(sys.argv[1]))
    timed("check", lambda: (likely_mistakes(net.flatten()), reasons_against(net.flatten())))
    pilots, start = pilot_times(), time.process_time()
    simulate(net, histories=2, seed=1, workers=1)
    found |= {"start": pilots[0] - start, "after": time.process_time() - pilots[0]}
elif sys.argv[2] == "command":
    from petrisim.cli.main import main
    pilots, sys.argv = pilot_times(), ["petrisim", "run", sys.argv[1], "-n", "10", "--seed", "1", "--workers", "1"]
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as messages:
        try:
            main()
        except SystemExit as ending:
            assert not ending.code, messages.getvalue()
    found = {"before": pilots[0], "after": time.process_time() - pilots[0]}
else:
    try:
        open_model(sys.argv[1]).flatten()
    except PetrisimError as error:
        found = {"seconds": time.process_time(), "message": error.faults[0].message}
found["bytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(json.dumps(found))
"""


def lines(template: str, count: int) -> str:
    return "".join(template.format(i=i, before=i - 1) + "\n" for i in range(1, count + 1))


def machine(index: str) -> str:
    return (
        f"place up{index} = 1, down{index}\n"
        f"transition fails{index}: up{index} -> down{index}  exp 1e-3\n"
        f"transition fixed{index}: down{index} -> up{index}  exp 0.1"
    )


def looped(transitions: int) -> str:
    count = transitions // 2
    return f"for i in 1..{count} {{\n{machine('[i]')}\n}}\nmeasure m = average(sum(#down[i] for i in 1..{count}))"


def written_out(transitions: int) -> str:
    """With no measure, so that each place and transition gets its own."""
    return lines(machine("{i}"), transitions // 2)


def long_sum(terms: int) -> str:
    return lines(machine("{i}"), terms) + f"measure m = average({' + '.join(f'#down{i + 1}' for i in range(terms))})"


PLANT = """
table eq = "equipment.csv"
component Pump(mtbf, mttr, hidden_rate, interval, pm, place crew) {
  place up = 1, failed, hidden, repair, checked, due, in_pm
  let ok = #up == 1
  transition fails: up -> failed              exp 1 / mtbf
  transition hides: up -> hidden              exp hidden_rate
  transition wears: up -> failed              weibull(shape = 3, mean = 4 * mtbf)  memory  reset overhauled
  transition found: hidden -> failed          periodic(every = interval)
  transition begins: failed + crew -> repair  drc 0  weight 1
  transition fixed: repair -> checked + crew  exp 1 / mttr
  transition starts: checked -> up            drc 1 h
  transition planned: -> due                  periodic(every = pm)  ?? #due == 0
  transition stops: up + due -> in_pm         drc 0
  transition overhauled: in_pm -> up          drc 8 h
}
place fitters = 20
for e in eq if e.kind == "pump" {
  use P[e]: Pump(mtbf = e.mtbf, mttr = e.mttr, hidden_rate = e.hidden, interval = e.interval, pm = e.pm, crew = fitters)
}
measure down = average(sum(!P[e].ok for e in eq))
"""


def equipment(rows: int) -> str:
    """No two rows have the same numbers."""
    cells = (f"P-{i}A;pump;{1 + i / 1e4:.4f};{8 + i / 1e3:.4f};{500 + i};{6 + i % 7};{1 + i % 3}" for i in range(rows))
    return "\n".join(["tag;kind;mtbf (y);mttr (h);hidden (FIT);interval (mo);pm (y)", *cells]).replace(".", ",")


GROWTH: list[tuple[str, Callable[[int], str], int]] = [
    ("transitions in a loop", looped, 2_000),
    ("transitions written out", written_out, 2_000),
    ("terms in a sum", long_sum, 500),
]
REFUSALS: dict[str, Callable[[], str]] = {
    "for i in 1..1e12": lambda: "for i in 1..1e12 { place p[i] }",
    "ten thousand open brackets": lambda: "param a = " + "(" * 10_000,
    "forty lets that double": lambda: "place P\nlet a0 = #P\n" + lines("let a{i} = a{before} + a{before}", 40),
    "9^9^9": lambda: "param a = 9^9^9",
    "a test every microsecond": lambda: "transition test: periodic(every = 1e-6 s)",
    "loops in loops": lambda: "for i in 1..1000 { for j in 1..1000 { for k in 1..1000 { place p[i, j, k] } } }",
    "one transition too many": lambda: looped(limits.TRANSITIONS + 2),
    "a sum for each machine": lambda: "for i in 1..700 { let a[i] = sum(i * j + j / i - 1 for j in 1..700) }",
    "long transitions": lambda: "place P\nfor i in 1..1e5 { transition t[i]: exp 1 ?? " + "#P > i, " * 20 + "true }",
    "an error in each iteration": lambda: "for i in 1..1e5 { transition t[i]: p[i] -> q[i] exp r[i] }",
    "an error on each line": lambda: lines("let a{i} = b{i}", limits.DEFINITIONS),
    "a long circular definition": lambda: "let a0 = a99999\n" + lines("let a{i} = a{before}", 99_999),
    "too many tokens": lambda: "param a = " + "1+" * 5_000_000,
    "an error at the last token": lambda: "param a = " + "1+" * (limits.WORDS // 2 - 10) + "b",
    "components that multiply": lambda: (
        "component C0 { place p }\n"
        + lines("component C{i} {{ for k in 1..10 {{ use u[k]: C{before} }} }}", 12)
        + "use top: C12"
    ),
    "too large a file": lambda: "//" + " " * limits.FILE_BYTES,
}


def measured(text: str, kind: str, table: str = "") -> dict:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "equipment.csv").write_text(table, encoding="utf-8")
        path = Path(folder, "net.pn")
        path.write_text(f"mission {'10 y' if kind == 'refusal' else '1 h'}\n{text}\n", encoding="utf-8")
        done = subprocess.run([sys.executable, "-c", MEASURING, path, kind], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def report(name: str, figures: str, passed: bool = True) -> bool:
    print(f"{name:34}{figures}{'' if passed else '   MISSED'}", flush=True)
    return passed


def grows(name: str, text_of: Callable[[int], str], size: int) -> bool:
    totals = []
    for count in (size, 10 * size):
        found = measured(text_of(count), "growth")
        steps = {step: found[step] for step in ("read", "check", "start")}
        totals.append(sum(steps.values()))
        figures = ", ".join(f"{step} {seconds:5.2f} s" for step, seconds in steps.items())
        report(f"{count:,} {name}", f"{figures}, then {found['after']:5.2f} s, {found['bytes'] / 1e6:.0f} MB")
    growth, command = totals[1] / totals[0], measured(text_of(10 * size), "command")
    target = f"before the first history (target {MAX_WAIT})"
    run = f"petrisim run -n 10: {command['before']:.2f} s {target}, then {command['after']:.2f} s"
    passed = [
        report("", f"{growth:.1f} times as long (target {MAX_GROWTH})", growth <= MAX_GROWTH),
        report("", f"{totals[1]:.2f} s {target}", totals[1] <= MAX_WAIT),
        report("", run, command["before"] <= MAX_WAIT),
    ]
    return all(passed)


def table_grows() -> bool:
    totals, passed = [], []
    for rows in (200, TABLE_ROWS, 10 * TABLE_ROWS):
        found = measured(PLANT, "growth", equipment(rows))
        totals.append(found["read"] + found["check"] + found["start"])
        figures = ", ".join(f"{step} {found[step]:5.2f} s" for step in ("read", "check", "start"))
        report(f"a table of {rows:,} rows", f"{figures}, {found['bytes'] / 1e6:.0f} MB")
        if len(totals) > 1:
            growth = totals[-1] / totals[-2]
            passed.append(report("", f"{growth:.1f} times as long (target {TABLE_GROWTH})", growth <= TABLE_GROWTH))
    command = measured(PLANT, "command", equipment(TABLE_ROWS))
    seconds, megabytes = command["before"] + command["after"], command["bytes"] / 1e6
    figures = f"{seconds:.2f} s (target {TABLE_SECONDS}), {megabytes:.0f} MB (target {TABLE_MEGABYTES})"
    is_met = seconds <= TABLE_SECONDS and megabytes <= TABLE_MEGABYTES
    return all([*passed, report(f"petrisim run on {TABLE_ROWS:,} rows", figures, is_met)])


def is_refused(name: str, text: str) -> bool:
    found = measured(text, "refusal")
    if "message" not in found:
        return report(name, "not refused", False)
    seconds, gigabytes = found["seconds"], found["bytes"] / 1e9
    figures = f"{seconds:5.2f} s (target {MAX_SECONDS}), {gigabytes:.2f} GB ({MAX_GIGABYTES})  {found['message'][:60]}"
    return report(name, figures, seconds <= MAX_SECONDS and gigabytes <= MAX_GIGABYTES)


def main() -> int:
    parts, passed = sys.argv[1:] or ["growth", "table", "refusals"], []
    if "growth" in parts:
        passed += [grows(*case) for case in GROWTH]
    if "table" in parts:
        passed.append(table_grows())
    if "refusals" in parts:
        passed += [is_refused(name, text()) for name, text in REFUSALS.items()]
    return 0 if passed and all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
