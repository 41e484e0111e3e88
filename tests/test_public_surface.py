"""What users' scripts may rely on, held to the lists named public_surface.txt in stored/.

The one at the top is that of release 0.1.0. Each later release has a folder, with the lines that it added. A released
list never changes. After a deliberate addition, `python -m tests.test_public_surface` writes the list of the coming
release; read the difference.
"""

import ast
import inspect
import json
import re
import tempfile
from contextlib import chdir
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import petrisim
from petrisim.cli.main import build_app
from petrisim.engine.lowering.run_warnings import _CLOCK_WARNINGS
from petrisim.errors import Fault
from petrisim.language.syntax import RESERVED, Component
from petrisim.model.flat.lint import likely_mistakes
from petrisim.model.linking.linker import standard_library
from petrisim.notice import Notice
from petrisim.results.cut_sets import CutSet, CutSets, Importance
from petrisim.results.result import Curve, Estimate
from petrisim.results.trace import Firing, Trace
from petrisim.safety.assessment.register_verdict import RegisterVerdict
from petrisim.safety.assessment.targets import Target
from petrisim.safety.assessment.verdict import Verdict
from petrisim.safety.formulas import channel, cut_sets, cut_sets_in_time, demand, fault_tree, iec61508, imperfect_tests
from petrisim.safety.spec.schema import SCHEMA_FILE
from petrisim.studies.optimization.result import BestCase, Optimum
from petrisim.studies.sensitivity.result import Elasticity, Sensitivity
from petrisim.studies.sobol_indices import Driver
from petrisim.studies.spread import Spread, Uncertainty

STORED = Path(__file__).parent / "stored"
RETURNED = [
    BestCase,
    Elasticity,
    Optimum,
    Sensitivity,
    CutSet,
    CutSets,
    Importance,
    Curve,
    Driver,
    Estimate,
    Fault,
    Firing,
    Notice,
    RegisterVerdict,
    Spread,
    Target,
    Trace,
    Uncertainty,
    Verdict,
]
FORMULAS = {
    cut_sets: ("pfd_avg", "pfd_common_cause", "pfd_independent"),
    cut_sets_in_time: ("pfd", "pfh"),
    demand: ("accident_frequency_eq2", "accident_frequency_eq13", "mode_by_criterion"),
    fault_tree: ("top_event",),
    iec61508: ("pfd_avg", "pfh", "pfh_2000"),
    imperfect_tests: ("pfd_1oo1", "pfd_1oo2", "pfd_2oo3"),
    channel: ("Channel",),
}
INTERNAL = {
    "Curve": {"from_dict"},
    "Elasticity": {"exact", "from_dict"},
    "Estimate": {"exact", "from_dict"},
    "FaultTree": {"dimension", "values"} | set(vars(petrisim.Net)) - {"parameters", "to_text"},
    "Net": {"flatten"},
    "NotSolvableError": {"name", "summary", "verdict"},
    "Register": {"failures", "files", "warnings"},
    "SafetyFunction": {
        "describe",
        "digest",
        "file",
        "files",
        "flatten",
        "is_quantity",
        "path",
        "plain_value",
        "setting",
    },
    "Trace": {"with_conditions"},
}

NET = """mission 10
param RATE = 1e-4
place up = 1, down
transition fails: up -> down exp RATE
transition found: down -> up periodic(every = 4)
measure M = average(#down), never = ever(#down > 1)
"""
SLIPS = "mission 1\nparam a = 1\nlet b = 1\nplace c\nvar d = 0\ntransition e: exp 1 ?? d > 0"
FUNCTION = """mission = "2 y"
target_sil = 1
[demand]
rate = "0.2 /y"
[[group]]
name = "G"
vote = "1oo2"
lambda_du = "2000 FIT"
beta = "10%"
mttr = "8 h"
type = "A"
lambda_s = "3000 FIT"
[[group.test]]
interval = "1 y"
"""
REGISTER = """mission = "2 y"
about = { project = "P" }
device.D = { lambda_du = "2000 FIT", lambda_s = "3000 FIT", type = "A", sc = 2 }
[[function]]
target_rrf = 10
group = [{ name = "G", channel = ["D"], mttr = "8 h", test = [{ interval = "1 y" }] }]
"""
JSON_OF = {
    "run": [
        "n.pn -n 1e5 --seed 1 --points 2 --cross-check --details --causes #down>0",
        "n.pn -n 2e3 --seed 1 --method rare",
        "n.pn -n 2e3 --seed 1 --measure q=quantile(M,90%)",
    ],
    "solve": ["n.pn --points 2 --measure wait=time_to(#down>0)", "t.dft"],
    "check": ["n.pn", "r.toml", "t.dft"],
    "cutsets": ["t.dft"],
    "sil": [
        "f.toml -n 2e3 --seed 1 --points 2 --longest-interval G",
        "f.toml -n 2e3 --seed 1 --set G.vote=1oo3 --method simulation --method imperfect-tests",
        "r.toml",
    ],
    "report": ["n.pn -n 1e3 --seed 1 --points 2 -o n.html"],
    "sweep": ["n.pn --vary RATE=1e-4,1e-3 -n 1e3 --seed 1 --baseline 1", "f.toml --vary G.beta=2%,5% --method exact"],
    "uncertainty": ["f.toml --draw G.beta=uniform(low=2%,high=9%) --samples 16 --seed 1 --method exact"],
    "sensitivity": ["n.pn -n 1e3 --seed 1"],
    "optimize": ["n.pn --vary RATE=1e-4,1e-3 --minimize M --method exact"],
    "trace": ["n.pn --seed 1 --until #down>0"],
}
# The keys under these come from the model.
NAMED_BY_THE_MODEL = {
    *("birnbaum", "changes", "conditions", "curves", "defaults", "draws", "drivers", "gain", "groups", "initial"),
    *("about", "by_order", "devices", "distributions", "importance", "planned", "sensitivities", "settings"),
    *("initial_conditions", "jumps", "measures", "parameters", "places", "ratios", "shares", "transitions"),
}


def signature(function):
    found = inspect.signature(function)
    bare = [part.replace(annotation=part.empty) for part in found.parameters.values() if part.name != "self"]
    return found.replace(parameters=bare, return_annotation=found.empty)


def call_lines(name, function):
    """One line for what may be given by position, and one for each keyword, so that keywords may be added."""
    parts = signature(function).parameters.values()
    yield f"{name}({', '.join(str(part) for part in parts if part.kind != part.KEYWORD_ONLY)})"
    yield from (f"{name}(*, {part})" for part in parts if part.kind == part.KEYWORD_ONLY)


def class_lines(kind):
    name = kind.__name__
    own = [base for base in kind.__mro__ if base.__module__.startswith("petrisim")]
    members = {member for base in own for member in (*vars(base), *inspect.get_annotations(base))}
    if issubclass(kind, BaseException):
        yield from (f"{name} is a {base.__name__}" for base in kind.__bases__)
        members |= set(re.findall(r"self\.(\w+)(?=[\w., ]* = )", inspect.getsource(kind)))
    elif kind in (petrisim.Net, petrisim.SafetyFunction):
        yield from call_lines(name, kind.__init__)
        members.add("name")
    for member in members - INTERNAL.get(name, set()):
        if member in ("__getitem__", "__contains__") or not member.startswith("_"):
            value = getattr(kind, member, None)
            yield from call_lines(f"{name}.{member}", value) if inspect.isroutine(value) else [f"{name}.{member}"]


def python_lines():
    for name in petrisim.__all__:
        value = getattr(petrisim, name)
        yield from call_lines(name, value) if inspect.isfunction(value) else [name]
        yield from class_lines(value) if inspect.isclass(value) else ()
    yield from (line.replace("draw=None", "draw") for line in call_lines("uncertainty", petrisim.uncertainty))
    for kind in RETURNED:
        yield from class_lines(kind)
    for module, names in FORMULAS.items():
        for name in names:
            yield from call_lines(f"{module.__name__.removeprefix('petrisim.')}.{name}", getattr(module, name))


def command_lines():
    root = typer.main.get_command(build_app())
    for name, command in {"petrisim": root, **root.commands}.items():
        arguments = [part for part in command.params if part.param_type_name == "argument"]
        yield " ".join([name, *(part.metavar or part.name.upper() for part in arguments)])
        for option in command.params:
            if option not in arguments and not option.hidden:
                takes = "" if option.is_flag else " VALUE…" if option.multiple else " VALUE"
                yield from (f"{name} {spelling}{takes}" for spelling in option.opts)


def key_paths(value, path, parent=""):
    if isinstance(value, dict) and value:
        for key, item in value.items():
            if parent == "methods":
                yield f"{path}.{key}"
            shown = "*" if parent in NAMED_BY_THE_MODEL or parent == "methods" else key
            yield from key_paths(item, f"{path}.{shown}", "parameters" if parent == "sensitivities" else shown)
    elif parent == "warnings":
        assert all(set(warning) == {"code", "message", "measure"} for warning in value or () if "[]" not in path)
        yield path
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value:
            yield from key_paths(item, f"{path}[]")
    else:
        yield path


def json_lines():
    app = build_app()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("n.pn").write_text(NET)
        Path("t.dft").write_text("toplevel t; t or a; a prob=0.5;")
        Path("f.toml").write_text(FUNCTION)
        Path("r.toml").write_text(REGISTER)
        for command, examples in JSON_OF.items():
            paths = set()
            for words in examples:
                done = CliRunner().invoke(app, [command, *words.split(), "--json"], catch_exceptions=False)
                assert done.exit_code == 0, done.stderr
                paths |= set(key_paths(json.loads(done.stdout), f"{command} "))
            yield from paths - {path[: part.start()] for path in paths for part in re.finditer(r"[.\[]", path)}


def warning_lines():
    """The codes that the source hands to `Notice`, `RunWarning` or a `warn`, as text or as a constant."""
    files = Path(petrisim.__file__).parent.rglob("*.py")
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]
    constants = {}
    for node in nodes:
        if isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name | ast.Tuple):
            pairs = zip(getattr(target, "elts", [target]), getattr(node.value, "elts", [node.value]), strict=False)
            constants |= {name.id: value for name, value in pairs if isinstance(name, ast.Name) and name.id.isupper()}
    for node in nodes:
        if isinstance(node, ast.Call) and re.search(r"^(Notice|RunWarning)$|\.warn$", ast.unparse(node.func)):
            for argument in node.args[:2]:
                value = constants.get(argument.id) if isinstance(argument, ast.Name) else argument
                if isinstance(value, ast.Constant) and re.fullmatch(r"[a-z-]+", str(value.value)):
                    yield value.value
    yield from _CLOCK_WARNINGS.values()
    yield from (slip.code for slip in likely_mistakes(petrisim.parse(SLIPS).flatten()))


def key_lines():
    """The keys of a data sheet, by the table that they stand in."""
    schema = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
    device = schema["properties"]["device"]["additionalProperties"]
    for table, entry in {"top": schema, "device": device, **schema["definitions"]}.items():
        yield from (f"{table.removesuffix('_key')}.{key}" for key in entry.get("properties", ()))


def component_lines():
    for component in standard_library().body:
        if isinstance(component, Component):
            yield from (f"{component.name.base}({argument})" for argument in component.arguments)


PARTS = {
    "python": python_lines,
    "command": command_lines,
    "json": json_lines,
    "warning": warning_lines,
    "key": key_lines,
    "component": component_lines,
}


def stored_lines(but=None):
    files = set(STORED.rglob("public_surface.txt")) - {but}
    return {line for file in files for line in file.read_text(encoding="utf-8").splitlines()}


def present(part):
    return {f"{part}: {line}" for line in PARTS[part]()}


@pytest.mark.parametrize("part", PARTS)
def test_the_surface_is_as_promised(part):
    promised = {line for line in stored_lines() if line.startswith(f"{part}: ")}
    found = present(part)
    assert sorted(promised - found) == [], "users rely on these"
    assert sorted(found - promised) == [], "these are new: keep them private, or add them to the list"


def test_no_word_has_become_reserved():
    first_release = "mission param var place let transition measure for exp drc priority weight memory time"
    assert {*first_release.split(), "true", "false", "and", "or", "not", "in"} == RESERVED


def test_one_page_explains_every_warning_code_once():
    page = (Path(__file__).parents[1] / "docs" / "reference" / "warnings.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `([a-z-]+)` \| .+ \|$", page, re.MULTILINE)) == sorted(set(warning_lines()))


def test_the_json_of_every_command_is_pinned():
    assert {line.split()[0] for line in command_lines() if line.endswith("--json")} == set(JSON_OF)


if __name__ == "__main__":
    own = STORED / petrisim.__version__.partition(".dev")[0] / "public_surface.txt"
    earlier = stored_lines(but=own)
    own.parent.mkdir(exist_ok=True)
    own.write_text("".join(f"{line}\n" for part in PARTS for line in sorted(present(part) - earlier)), encoding="utf-8")
