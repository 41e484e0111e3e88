"""Whatever the text, the outcome is a result or a PetrisimError; and an expression keeps its value."""

import math
import re
from contextlib import suppress

from petrisim import Net, PetrisimError, parse, simulate
from petrisim.exact.state_space.precheck import reasons_against
from petrisim.language.syntax import RESERVED
from petrisim.model.flat.lint import likely_mistakes
from petrisim.model.options import read_count, read_fraction, read_seconds
from petrisim.model.quantities import read_quantity
from petrisim.views.diagrams.drawing import dot_text
from petrisim.workflows.examples import example_files
from tests.fuzzing import rounds
from tests.random_nets import random_net
from tests.small_nets import at, transition

VALUES = [
    "0", "1", "-1", "2.5", "1e308", "1e-320", "1e12", "(1/0)", "(0-1)^0.5", "8 h", "50%", "3 FIT", "2 /y",
    "true", "false", "time", "mission", "x", "#p0", "(#p0 - 1)", "sum(i for i in 1..0)", "average(x)",
    "ite(x, 1e308, -1e308)",
]  # fmt: skip
WORDS = [
    *VALUES, *"()[]{},:=#%^*/+-&|!<>`.\n\n\t\0−µ²é\u0301\ud800\u2028", "->", "??", "!!", "==", "..", "//", "9" * 400,
    *sorted(RESERVED), *"iyhk", "1oo2", "p0", "t0", "ite(", "min(", "at(", "firings(", "periodic(", "for i in 1..2 {",
]  # fmt: skip
LAWS = [
    "exp @", "drc @", "periodic(every = @, first = @)", "weibull(shape = @, scale = @)", "erlang(k = @, mean = @)",
    "lognormal(mean = @, error_factor = @)", "triangular(low = @, mode = @, high = @)", "gamma(shape = @, scale = @)",
]  # fmt: skip
EXAMPLES = [file.read_text(encoding="utf-8") for file in example_files().values() if file.suffix == ".pn"]


def gives_a_result(text):
    """Whether the net gets as far as a result."""
    try:
        net = parse(text)
        likely_mistakes(net.flatten())
        reasons_against(net.flatten())
        simulate(net, histories=2, seed=1, workers=1, max_firings=200).to_json()
    except PetrisimError as error:
        assert str(error)
        return False
    return True


def test_damaged_nets_give_a_result_or_a_refusal():
    results = 0
    for rng in rounds(500):
        text = re.sub("//.*", "", rng.choice(EXAMPLES)) if rng.random() < 0.5 else random_net(rng.random())
        words = re.findall(r"[\w.]+|\s+|->|[?!=]+|.", text)
        numbers = [index for index, word in enumerate(words) if word[0].isdigit()]
        for _ in range(rng.randint(1, 3)):
            if rng.random() < 0.5:
                words[rng.choice(numbers)] = rng.choice(VALUES)
            else:
                words[rng.randrange(len(words))] = rng.choice([rng.choice(WORDS), rng.choice(words), ""])
        results += gives_a_result("".join(words))
    assert results > 25


PLANT = """mission 1 y
import standard
table eq { tag, kind, "mtbf (y)", partner
  "A", "pump", 0.5, "B"
  "B", "fan", 2, "" }
component Pair(tag, place crew = 1, use spares = none, let wanted = true) {
  require eq.mtbf[tag] > 0, "too short"
  use a: Repairable(mtbf = eq.mtbf[tag], mttr = 8 h, crew = crew, spares = spares, running = wanted)
  if given(spares) { measure empty = average(spares.empty) } else { var x = 0 }
}
place p0 = 1
use S: Stock(size = 1, lead_time = 1 d)
for e in eq if e.kind != "tank" { use P[e]: Pair(tag = e, crew = p0, spares = ite(given(e.partner), S, none)) }
set P["A"].a.mttr = 2 h
measure U = average(any(!P[s].a.ok for e in eq for s in eq if given(s.partner) & s.partner == e))
"""


def test_damaged_plants_give_a_result_or_a_refusal():
    results, words = 0, re.findall(r'"[^"]*"|\d+\.\d+|\w+|\s+|[?!=]+|.', PLANT)
    filled = [index for index, word in enumerate(words) if word != " "]
    for rng in rounds(1500):
        changed = list(words)
        for index in rng.sample(filled, rng.randint(1, 2)):
            alike = [word for word in words if word[0].isalpha() == words[index][0].isalpha()]
            changed[index] = rng.choice([rng.choice(WORDS), rng.choice(alike), rng.choice(alike), ""])
        if gives_a_result(text := "".join(changed)):
            results += 1
            dot_text(parse(text).flatten())
    assert results > 25


def test_odd_values_in_each_position_give_a_result_or_a_refusal():
    results = 0
    for rng in rounds(500):
        text = (
            "mission @\nplace p0 = @, p1\nvar x = @\nlet a = @ * @ - mod(@, @) ^ @\nfor i in @..@ { place q[i] }\n"
            f"transition t: (@)*p0 -> (@)*p1 {rng.choice(LAWS)} ?? @, a | @ !! x = @ / @ priority @ weight @\n"
            "measure m = at(@ + x, @) / average(a) + maximum(@ * #p1) * @ + log(time_to(@)) ^ @"
        )
        parts = text.split("@")
        odd = rng.sample(range(len(parts)), 3)
        filled = [part + (rng.choice(VALUES) if index in odd else "1") for index, part in enumerate(parts[:-1])]
        results += gives_a_result("".join(filled))
    assert results > 25


def test_quantities_give_a_number_or_a_refusal():
    numbers = 0
    for rng in rounds(1000):
        text = rng.choice(["", " "]).join(rng.choices(WORDS, k=rng.choice([1, 1, 2, 3, 5])))
        for read in (
            lambda text: read_quantity(text, "it")[0],
            lambda text: read_count(text, "it", 10**15),
            lambda text: read_fraction(text, "it", "1%"),
            lambda text: read_seconds(text, "it"),
            lambda text: parse("mission 1\nparam a = 1").flatten({"a": text}).parameters["a"],
        ):
            with suppress(PetrisimError):
                assert math.isfinite(read(text)), text
                numbers += 1
    assert numbers > 100


def expression(rng, depth):
    """One expression in our language and in Python, which ranks these operators alike. Truth values stay 0 or 1."""
    if depth == 0:
        return rng.choice([("#P", "3.0"), ("x", "(-0.5)"), ("2", "2.0"), ("0", "0.0"), ("1 d", "24.0")])
    forms = [
        *((form, form.replace("^", "**")) for form in ("@ + @", "@ - @", "@ * @", "@ / @", "-@", "(@)", "(@) ^ 2")),
        ("2 ^ -(@ > 0)", "2.0 ** -(@ > 0)"), ("min(@, @)", "min(@, @)"), ("mod(@, @)", "((@) % (@))"),
        ("(@ <= @)", "(@ <= @)"), ("(!@ == @ | @ & @)", "bool(not @ == @ or @ and @)"),
        ("ite(@, @, @)", "pick(@, lambda: @, lambda: @)"), ("sum(i * (@) for i in 2..2)", "(2 * (@))"),
    ]  # fmt: skip
    ours, python = rng.choice(forms)
    ours = re.sub(r"\bi\b", f"i{depth}", ours)
    while "@" in ours:
        inner = expression(rng, rng.randrange(depth))
        ours, python = ours.replace("@", inner[0], 1), python.replace("@", inner[1], 1)
    return ours, python


def test_expressions_have_the_value_that_python_gives_them_also_once_written_back():
    compared = 0
    for rng in rounds(400):
        ours, python = expression(rng, 4)
        try:
            expected = eval(python, {"pick": lambda test, yes, no: yes() if test else no()})
        except ZeroDivisionError:
            continue
        built = Net(mission=1).place("P").var("x", 0).transition("t", law="exp 1", assignments={"x": ours})
        for read in (transition(f"exp 1 !! x = {ours}"), built.flatten().transitions[0]):
            assert at(read.assignments[0][1], P=3, x=-0.5) == expected, ours
        compared += 1
    assert compared > 300
