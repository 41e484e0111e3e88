"""Which parameters get an elasticity, and what the command shows."""

import json
import math

import pandas as pd
import pytest

import petrisim
from petrisim.studies.sensitivity.by_simulation import Effort
from tests.studies.helpers import ONE_OF_TWO, VALVE, VALVE_TEXT, command
from tests.views.samples import ODD, svg_texts

NET = petrisim.parse("""
mission 100
param N = 3, K = 2, FAST = true, MODE = 2, RANK = 1, ZERO = 0, IDLE = 7.5, L = 0.01, DOUBLE = 2 * L, LIMIT = 3
var count = 0
for i in 1..N {
  place up[i] = 1, down[i]
  transition fails[i]: up[i] -> down[i]  exp DOUBLE + ZERO  !! count = min(count + 1, 5)
  transition fixed[i]: down[i] -> up[i]  exp ite(FAST, 0.2, 0.1) * ite(MODE == 2, 1, 3)  ?? count < LIMIT
}
transition tick: periodic(every = 30)  priority RANK
measure lost = average(sum(#down[i] for i in 1..N) >= K), never = ever(count > 9)
""")


@pytest.mark.parametrize("method", ["exact", "plain"])
def test_a_parameter_that_shapes_the_net_or_is_zero_is_skipped(method):
    study = petrisim.sensitivity(NET, method=method, histories=None if method == "exact" else 2000, seed=1)
    shaping = dict.fromkeys(["N", "K", "FAST", "MODE", "RANK", "LIMIT"], "it shapes the net")
    assert study.skipped == shaping | {"ZERO": "it is 0"}
    assert study.same_as == {"DOUBLE": "L"} and study["lost"]["DOUBLE"] == study["lost"]["L"]
    assert list(study["lost"]) == ["L", "DOUBLE", "IDLE"] and study["lost"]["IDLE"].high == 0
    assert math.isnan(study["never"]["L"].estimate)
    assert ("undefined", "never") in [(warning.code, warning.measure) for warning in study.warnings]


@pytest.mark.parametrize(
    ("to", "names"),
    [
        ("eq.mtbf[F-*", [f"eq.mtbf[F-301{letter}]" for letter in "ABCD"]),
        ('E["T-601"].mtbf', ["E[T-601].mtbf"]),
        ("*[T-601]*mttr", ["E[T-601].mttr", "E[T-601].repair.mttr"]),
        (["eq.mttr[X-701],mission", "eq.mttr[A*"], ["eq.mttr[A-403]", "eq.mttr[X-701]", "mission"]),
    ],
)  # fmt: skip
def test_a_star_is_the_only_special_character(to, names):
    plant = petrisim.load(ONE_OF_TWO.parent / "plant" / "plant.pn")
    study = petrisim.sensitivity(plant, of="prod*", to=to, histories=2, seed=1)
    assert list(study.parameters) == names and list(study.sensitivities) == ["production"]


def test_the_mission_of_a_net_must_be_named():
    assert "mission" not in petrisim.sensitivity(VALVE, to="*", method="exact").parameters
    found = petrisim.sensitivity(VALVE, to="mission", mission="6 mo", params={"LAMBDA": 1e-12}, method="exact")
    assert found["PFDavg"]["mission"].estimate == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"to": "LAMDA"}, "did you mean LAMBDA"),
        ({"to": "X*"}, "no name matches X*"),
        ({"of": "PFD"}, "no name matches PFD"),
        ({"to": []}, "a name or a list"),
        ({"of": 3}, "a name or a list"),
    ],
)
def test_refusals(keywords, words):
    with pytest.raises(petrisim.OptionError, match=words.replace("*", r"\*")):
        petrisim.sensitivity(VALVE, **keywords)


def test_a_net_without_parameters_is_refused():
    with pytest.raises(petrisim.OptionError, match="no numeric parameter"):
        petrisim.sensitivity(petrisim.parse("mission 1\ntransition t: exp 1"))


def test_a_precision_is_relative_to_the_largest_elasticity():
    study = petrisim.sensitivity(VALVE, of="PFDavg", to="LAMBDA", precision="1%", seed=1)
    found = study["PFDavg"]["LAMBDA"]
    assert found.high - found.estimate <= 0.01 * found.estimate and not study.warnings
    done = command("sensitivity", ONE_OF_TWO, "--precision", "1%", "-n", 20_000, "--seed", 1)
    assert done.exit_code == 1 and "not all within 1%" in done.stderr


def test_the_command_writes_its_table_its_json_and_its_plot(tmp_path):
    table, plot = tmp_path / "out.csv", tmp_path / "out.svg"
    done = command("sensitivity", ONE_OF_TWO, "--method", "exact", "--of", "PFH", "-o", table, "--plot", plot)
    rows = pd.read_csv(table)
    assert done.exit_code == 0 and list(rows["estimate"].abs()) == sorted(rows["estimate"].abs(), reverse=True)
    shown = [line.split()[0] for line in done.stdout.splitlines()[5:13]]
    assert shown == list(rows["parameter"]) and set(shown) <= set(svg_texts(plot.read_text()))
    document = json.loads(command("sensitivity", ONE_OF_TWO, "--method", "exact", "--json").stdout)
    assert document["sensitivities"]["PFH"]["LAMBDA"]["estimate"] == pytest.approx(rows["estimate"][0], rel=1e-12)


@pytest.mark.parametrize("name", ODD)
def test_a_name_stays_text(tmp_path, name):
    net = petrisim.Net(name, 1).param(name, 0.5).place("p", 1)
    net.transition("t", "p", law=f"exp `{name}`").measure("M", "average(#p)")
    study = petrisim.sensitivity(net, to=name, method="exact")
    study.plot(tmp_path / "a.svg")
    assert name in svg_texts((tmp_path / "a.svg").read_text()) and "<script>" not in study._repr_html_()


def test_the_report_has_the_tornado_plot(tmp_path, monkeypatch):
    monkeypatch.setattr("petrisim.workflows.report_sensitivity._SECONDS", math.inf)  # for a busy machine
    for model in (VALVE, petrisim.load(ONE_OF_TWO.with_name("reboiler.toml"))):
        petrisim.report(model, tmp_path / "a.html", methods="exact")
        page = (tmp_path / "a.html").read_text()
        assert "Elasticities of PFDavg" in page and "has a kink" in page


def test_only_a_data_sheet_has_targets_that_the_report_leaves_out(tmp_path):
    net = petrisim.parse(VALVE_TEXT.replace("LAMBDA", "target_rate"))
    petrisim.report(net, tmp_path / "a.html", methods="exact")
    assert (
        ">target_rate<"
        in (tmp_path / "a.html").read_text().partition("Elasticities of PFDavg")[2].partition("</svg>")[0]
    )


def test_a_coverage_from_devices_is_left_to_the_devices():
    function = petrisim.load(ONE_OF_TWO.parent / "register" / "register.toml")["SIF-101"]
    study = petrisim.sensitivity(function, of="PFDavg", to="*coverage*", method="exact")
    assert any("follows from the devices" in reason for reason in study.skipped.values())
    assert min(found.estimate for name, found in study["PFDavg"].items() if name.startswith("device.")) < 0


def test_parameters_are_the_same_only_if_both_sides_are():
    net = petrisim.parse("""mission 100
        param A = 0.01, B = 0.01
        transition one: exp max(A, B)
        transition two: exp min(A, 0.01)
        measure n = firings(two)""")
    study = petrisim.sensitivity(net, method="exact")
    assert not study.same_as and study["n"]["B"].estimate == 0 and study["n"]["A"].below == pytest.approx(1, abs=1e-4)


def test_a_limit_in_one_measure_leaves_the_elasticity_of_another():
    net = petrisim.parse("""mission 1
        param DEMAND = 100
        place up = 3
        transition fails: up -> exp 1e-9
        measure served = average(min(40 * #up, DEMAND)), short = average(40 * #up < DEMAND)""")
    assert petrisim.sensitivity(net, method="exact")["served"]["DEMAND"].estimate == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize(
    ("limit", "value", "words"),
    [("_SECONDS", 0, "it would take too long here"), ("_EFFORT", Effort(1, 0), "simulations of their own: T1")],
)
def test_the_report_says_what_its_tornado_plot_leaves_out(tmp_path, monkeypatch, limit, value, words):
    monkeypatch.setattr(f"petrisim.workflows.report_sensitivity.{limit}", value)
    petrisim.report(VALVE, tmp_path / "a.html", methods="plain", histories=2000, seed=1)
    assert words in (tmp_path / "a.html").read_text()


def test_a_change_that_makes_a_history_fail_is_reported():
    net = petrisim.parse(
        VALVE_TEXT + "var v = 1\ntransition t: periodic(every = T1) !! v = v / (v * (mod(time, 1 y) == 0))"
    )
    study = petrisim.sensitivity(net, to="T1", measures={"V": "average(v)"}, histories=100, seed=1)
    assert "division by zero" in study.skipped["T1"] and "failed-cases" in [w.code for w in study.warnings]


NARROW = "mission 100\nparam M = 100\nplace a = 1\ntransition t: a -> {}\nmeasure done = ever(#a == 0)"


def test_a_slope_that_is_steeper_than_the_step_can_show_has_a_warning():
    """The true elasticity is -100 / 0.3 * sqrt(2 / pi) = -266, and a step of 5% can show at most 20."""
    study = petrisim.sensitivity(petrisim.parse(NARROW.format("normal(mean = M, sd = 0.3)")), histories=5000, seed=1)
    assert [w.code for w in study.warnings if "changes steeply" in w.message] == ["kink"]


def test_a_gamma_law_with_a_very_large_shape():
    """It is nearly normal, with sd = mean / sqrt(k)."""
    study = petrisim.sensitivity(petrisim.parse(NARROW.format("erlang(k = 1e5, mean = M)")), histories=5000, seed=1)
    found = study["done"]["M"]
    assert abs(found.estimate + math.sqrt(1e5 * 2 / math.pi)) < 4 * found.std_error < 50
