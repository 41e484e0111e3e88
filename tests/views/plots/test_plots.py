import json
import math
import runpy
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pytest

import petrisim
from petrisim.views.plots.request import plot_points
from petrisim.views.text.batches import sweep_text
from tests.views.samples import FUNCTION, NETS, ODD, ODD_NET, TESTED, command, saved, svg_texts

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "PDF": b"%PDF"}


def texts(axes):
    return [text.get_text() for text in axes.texts]


def test_a_simulated_sawtooth_has_both_sides_of_each_test_its_band_and_its_average():
    result = petrisim.simulate(petrisim.parse(TESTED), histories=20_000, seed=1, points=9)
    (axes,) = result.plot().axes
    time, value = axes.lines[0].get_data()
    peak = -math.expm1(-1e-5 * 8760)
    for year in (1, 2, 3, 4):
        before, after = value[time == year]
        assert abs(before - peak) < 4 * math.sqrt(peak / 20_000) and after == 0
    assert axes.lines[1].get_ydata()[0] == result["PFDavg"].estimate
    assert "95% interval" in [text.get_text() for text in axes.get_legend().texts]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("time (years)", "PFD(t) (probability)")
    assert [(band.get_y(), band.get_y() + band.get_height()) for band in axes.patches][-2:] == [
        pytest.approx((1e-4, 1e-3)), pytest.approx((0, 1e-4))
    ]  # fmt: skip
    assert "SIL 1" in texts(axes)


def test_monthly_tests_over_20_years_stay_sharp_although_repairs_take_time():
    net, settings = petrisim.load(NETS / "1oo2.pn"), {"params": {"T1": "1 mo"}, "mission": "20 y"}
    whole, close_up = petrisim.solve(net, **settings, points=plot_points(net.flatten(**settings))).plot().axes
    time, value = whole.lines[0].get_data()
    tests = np.arange(1, 240) / 12
    # Two days after a test, six mean repair times have passed.
    assert (np.interp(tests + 2 / 365, time, value) < 0.15 * np.interp(tests - 1e-6, time, value)).all()
    assert close_up.get_xlim() == pytest.approx((19, 20))


def test_a_note_says_when_there_are_too_few_time_points():
    figure = petrisim.solve(petrisim.parse(TESTED), params={"T1": "1 mo"}, points=10).plot()
    assert "too few for the shape" in figure.get_supxlabel()
    assert "use `points=4000`" in figure.get_supxlabel()


def test_sil_bands_lie_only_behind_the_measure_that_decides(tmp_path):
    function = petrisim.load(saved(tmp_path, "f.toml", FUNCTION))
    for mode, banded in (("low", [True, True, False]), ("high", [False, False, True])):
        verdict = petrisim.verify(function, methods=["exact", "iec61508"], params={"mode": mode}, points=50)
        curve, pfd, pfh = panels = verdict.plot().axes
        assert [bool(axes.patches) for axes in panels] == banded
        assert [tick.get_text() for tick in pfd.get_yticklabels()] == ["exact", "iec61508"]
        assert pfh.get_xlabel() == "PFH (per hour)"
        assert max(curve.lines[0].get_ydata()) == pytest.approx(1e-4 + 8.76e-3, rel=0.01)


def pfd(rate, interval):
    return 1 + math.expm1(-rate * interval) / (rate * interval)


def test_a_sweep_has_a_line_for_each_value_of_its_other_parameter():
    frame = petrisim.sweep(petrisim.parse(TESTED), {"T1": ["2 y", "6 mo", "1 y"], "L": [1e-6, 1e-5]}, method="exact")
    (axes,) = petrisim.plot(frame).axes
    assert axes.get_xlabel() == "T1 (years)"
    for line, rate in zip(axes.lines, (1e-6, 1e-5), strict=False):
        assert list(line.get_xdata()) == [0.5, 1, 2]
        assert list(line.get_ydata()) == pytest.approx([pfd(rate, 8760 * years) for years in (0.5, 1, 2)])
    assert axes.lines[0].get_marker() != axes.lines[1].get_marker()


def test_a_fine_grid_is_a_heat_map():
    rates, intervals = [1e-7, 1e-6, 2e-6, 1e-5, 1e-4], [1095, 2190, 4380, 8760, 17520, 35040]
    frame = petrisim.sweep(petrisim.parse(TESTED), {"T1": intervals, "L": rates}, method="exact")
    cells = petrisim.plot(frame).axes[0].images[0].get_array()
    assert np.asarray(cells) == pytest.approx(np.array([[pfd(rate, t) for t in intervals] for rate in rates]))


def test_a_table_of_cases_has_a_dot_for_each_under_its_name(tmp_path):
    cases = saved(tmp_path, "cases.csv", f"tag,L\nbase,1e-6\n{ODD[1]},1e-5\n")
    petrisim.plot(petrisim.sweep(petrisim.parse(TESTED), cases=cases, method="exact"), tmp_path / "a.svg")
    assert {"base", ODD[1]} <= set(svg_texts((tmp_path / "a.svg").read_bytes()))


@pytest.mark.parametrize(
    ("words", "suffix"),
    [
        (["run", "-n", "1000"], "png"),
        (["solve"], "PDF"),
        (["run", "-n", "1000"], "svg"),
        (["sweep", "--vary", "rate=0.1,0.2", "-n", "1000"], "svg"),
        (["uncertainty", "--draw", "rate=uniform(low = 0.1, high = 0.2)", "--samples", "16", "-n", "100"], "svg"),
        (["trace", "--seed", "1"], "svg"),
    ],
)
def test_each_command_plots_and_names_stay_text(tmp_path, words, suffix):
    model, picture = saved(tmp_path, "$a^$.pn", ODD_NET), tmp_path / f"a.{suffix}"
    done = command(words[0], model, *words[1:], "--plot", picture, "--json")
    assert done.exit_code == 0 and json.loads(done.stdout)["format"] == 1
    assert picture.read_bytes().startswith(SIGNATURES[suffix])
    if suffix == "svg":
        shown = "\n".join(svg_texts(picture.read_bytes()))
        assert ODD[1] in shown and "$a^$" in shown


def test_sil_plots(tmp_path):
    done = command("sil", saved(tmp_path, "f.toml", FUNCTION), "--method", "exact", "--plot", tmp_path / "a.svg")
    assert done.exit_code == 0
    assert {"PFD(t)", "SIL 2"} <= set(svg_texts((tmp_path / "a.svg").read_bytes()))


@pytest.mark.parametrize("name", ["run", "solve", "sil", "sweep", "uncertainty", "trace"])
@pytest.mark.parametrize(("picture", "message"), [("a.jpg", ".png, .svg or .pdf"), ("no/a.png", "cannot write")])
def test_a_bad_path_is_refused_before_the_work(tmp_path, name, picture, message):
    done = command(name, saved(tmp_path, "f.toml", FUNCTION), "--plot", tmp_path / picture)
    assert (done.exit_code, done.stdout) == (2, "") and message in done.stderr


AWKWARD = """
mission 10
place p = 1, q
transition t: p -> q exp 1e-12
measure never = average(#q), inverse = 1 / average(#q), negative = average(#p) - 2
measure `a name that is far too long for the axis of any plot, and goes on` = average(#p)
"""


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("points", [None, 1, 5])
def test_undefined_constant_and_long_named_measures_stay_inside_the_figure(points):
    figure = petrisim.simulate(petrisim.parse(AWKWARD), histories=10, seed=1, points=points).plot()
    figure.draw_without_rendering()
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    assert len(boxes) == 4
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_measures_can_be_chosen():
    result = petrisim.simulate(petrisim.parse(AWKWARD), histories=10, seed=1, points=3)
    assert [axes.get_ylabel() for axes in result.plot(measures="negative").axes] == ["negative"]
    with pytest.raises(petrisim.OptionError, match="did you mean never"):
        result.plot(measures=["nevr"])
    with pytest.raises(petrisim.OptionError, match="plot takes"):
        petrisim.plot(result.to_frame())


def test_a_users_matplotlib_settings_neither_apply_nor_change(tmp_path):
    result = petrisim.solve(petrisim.parse(TESTED), points=5)
    result.plot(tmp_path / "a.svg")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30}):
        figure = result.plot(tmp_path / "b.svg")
        assert matplotlib.rcParams["font.size"] == 30
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()
    assert figure._repr_png_().startswith(SIGNATURES["png"])


def test_the_script_draws_the_readmes_plot(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["draw_readme_plot.py", str(tmp_path / "a.svg")])
    runpy.run_path(str(NETS.parent / "scripts" / "draw_readme_plot.py"), run_name="__main__")
    assert "PFD(t)" in svg_texts((tmp_path / "a.svg").read_bytes())


FAMILY = """mission 1
param A = 1, B = 1
place p = 1
measure M[1] = A * B * average(#p), M[2] = 3 * A * B * average(#p), other = 100 * A * B * average(#p)
"""


@pytest.mark.parametrize(
    ("found", "limits"),
    [
        (lambda net: petrisim.solve(net), "get_xlim"),
        (lambda net: petrisim.solve(net, points=3), "get_ylim"),
        (lambda net: petrisim.sweep(net, {"A": [0.5, 1]}, method="exact"), "get_ylim"),
        (lambda net: petrisim.sweep(net, dict.fromkeys("AB", "0.6,0.7,0.8,0.9,1"), method="exact"), "colours"),
        (lambda net: petrisim.uncertainty(net, {"A": "empirical(0.9, 1)"}, method="exact", samples=4), "get_xlim"),
    ],
)
def test_the_measures_of_a_family_share_a_scale(found, limits):
    panels = [axes for axes in petrisim.plot(found(petrisim.parse(FAMILY))).axes if axes.lines or axes.images]
    first, second, other = (a.images[0].get_clim() if limits == "colours" else getattr(a, limits)() for a in panels)
    assert first == second and first[0] <= 1 and 2.99 < first[1] < 4 and other[1] > 99


@pytest.mark.parametrize(
    ("argument", "is_cut"), [("time_to(#p > 50)", True), ("mean_time_to(#p > 500)", True), ("average(#p)", False)]
)
def test_a_note_says_that_the_histories_of_a_distribution_were_cut_short(argument, is_cut):
    net = petrisim.parse(f"mission 10\nplace p\ntransition t: -> p exp 1\nmeasure Q = quantile({argument}, 90%)")
    figure = petrisim.simulate(net, histories=200, seed=1, max_firings=100).plot()
    assert ("For Q, some histories were cut short" in figure.get_supxlabel()) == is_cut


@pytest.mark.parametrize("of_verdict", [True, False])
def test_spikes_under_test_do_not_flatten_the_curve(of_verdict):
    valve = {"lambda_du": 1e-6, "mttr": 8, "test": [{"interval": "1 y", "duration": "4 h"}]}
    model = petrisim.SafetyFunction(mission="5 y", group=[valve])
    found = petrisim.verify(model, methods="exact", points=200) if of_verdict else petrisim.solve(model, points=200)
    axes = next(axes for axes in found.plot().axes if "PFD" in axes.get_ylabel())
    # Between two tests, PFD(t) rises from 0 to 8.7e-3. That must take a good part of the height.
    low, high = (axes.transAxes.inverted().transform(axes.transData.transform((0, y)))[1] for y in (1e-3, 8.7e-3))
    assert high - low > 0.15 and 0 < low < high < 1


def test_a_sweep_over_a_switch_has_a_dot_for_each_value():
    net = petrisim.parse(TESTED.replace("exp L", "exp ite(worn, 10 * L, L)") + "param worn = false")
    (axes,) = petrisim.plot(petrisim.sweep(net, {"worn": [False, True]}, method="exact")).axes
    assert list(axes.lines[0].get_ydata()) == pytest.approx([pfd(1e-5, 8760), pfd(1e-4, 8760)])


def test_a_sweep_over_words_has_a_dot_for_each(tmp_path):
    function = petrisim.load(saved(tmp_path, "f.toml", FUNCTION))
    frame = petrisim.sweep(function, {"valve.type": ["A", "B"]}, method="exact")
    (axes,) = petrisim.plot(frame, measures="PFDavg").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["A", "B"]
    assert list(axes.lines[0].get_ydata()) == pytest.approx([pfd(1e-6, 8760) + 1e-4] * 2, rel=0.01)


@pytest.mark.parametrize("count", [3, 41])
def test_cases_that_form_no_grid_are_dots_and_a_failed_one_is_a_gap(tmp_path, count):
    rows = "".join(f"{case},{case}\n" for case in range(1, count))
    net = petrisim.parse(FAMILY + "transition t: p -> p exp A * #p")
    frame = petrisim.sweep(net, cases=saved(tmp_path, "cases.csv", f"A,B\n{rows}-1,1\n"), method="exact")
    figure = petrisim.plot(frame, measures="M[1]")
    values = figure.axes[0].lines[0].get_data()[count > 40]
    assert list(values) == pytest.approx([*(case**2 for case in range(1, count)), math.nan], nan_ok=True)
    assert "A value is missing in 1 case" in figure.get_supxlabel()
    assert "negative" in sweep_text(frame).splitlines()[-1]


def test_a_cell_without_an_event_shows_its_bound():
    net = petrisim.parse(TESTED.replace("measure PFDavg = average", "measure F = ever"))
    frame = petrisim.sweep(net, {"L": "lin(1e-15, 5e-15, 5)", "T1": "lin(1 y, 2 y, 5)"}, histories=100, seed=1)
    figure = petrisim.plot(frame)
    # 1 - 0.025 ^ (1 / 100)
    assert set(texts(figure.axes[0])) == {"<0.036"} and "only an upper bound" in figure.get_supxlabel()


def test_a_verdict_without_a_curve_compares_the_methods(tmp_path):
    verdict = petrisim.verify(petrisim.load(saved(tmp_path, "f.toml", FUNCTION)), methods="iec61508")
    assert [axes.get_xlabel() for axes in verdict.plot().axes] == ["PFDavg (probability)", "PFH (per hour)"]
    with pytest.raises(petrisim.OptionError, match="not a verdict"):
        petrisim.plot(verdict, measures="PFH")


def test_a_measure_that_no_parameter_changes_has_a_histogram_and_its_band():
    net = petrisim.parse("mission 1\nparam A = 1\nplace p = 1\nmeasure PFDavg = 5e-3 * average(#p)")
    axes = petrisim.uncertainty(net, {"A": "empirical(0.9, 1)"}, method="exact", samples=4).plot().axes[0]
    assert axes.get_xlim()[0] < 5e-3 < axes.get_xlim()[1] and "SIL 2" in texts(axes)


@pytest.mark.parametrize(
    ("text", "note"),
    [("place p", "Nothing fires"), ("for i in 1..17 { transition t[i]: drc 0.6 }", "first 16 of 17 transitions")],
)
def test_the_plot_of_a_history_says_what_it_lacks(text, note):
    assert note in petrisim.trace(petrisim.parse(f"mission 1\n{text}"), seed=1).plot().get_supxlabel()


def test_a_plot_that_cannot_be_drawn_is_refused(monkeypatch):
    monkeypatch.setattr(petrisim.limits, "PLOT_MEASURES", 1)
    frame = petrisim.sweep(petrisim.parse(FAMILY), {"A": [1]}, method="exact")
    for found, measures, words in [
        (frame, ["M[1]", "M[2]"], "at most 1"),
        (frame[:0], None, "needs a row"),
        (frame[["A"]], None, "no measure to draw"),
    ]:
        with pytest.raises(petrisim.OptionError, match=words):
            petrisim.plot(found, measures=measures)
