"""The report and the notebook's display."""

import hashlib
import html
import os
import re
import shlex
import shutil
import subprocess

import pytest

import petrisim
from tests.views.samples import FUNCTION, ODD, ODD_NET, TESTED, command, needs_graphviz, saved

SECTIONS = "targets results blocks inputs groups causes curves methods sensitivity assumptions warnings convergence"
SECTIONS += " diagram method-references glossary model repeat"


def section(page, anchor):
    found = re.search(rf'<section id="{anchor}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", found)).split())


def written(folder, name, text, *words, status=0):
    done = command("report", saved(folder, name, text), "-o", folder / "out.html", *words)
    assert done.exit_code == status, done.stderr
    return (folder / "out.html").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if program is None or shutil.which("dot") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium or Graphviz's dot is not on the PATH")
    from playwright.sync_api import sync_playwright

    # Chromium refuses to start its sandbox as root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, chromium_sandbox=not is_root)


def opened(browser, file):
    """The page, once it has loaded with no message, no dialog, and no request but its own."""
    page, events = browser.new_page(offline=True), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(file.as_uri())
    assert events == [file.as_uri()]
    assert page.locator("script").count() == 0
    return page


def test_a_functions_report_in_a_browser(browser, tmp_path):
    text = FUNCTION.replace('"Trip"', f"'{ODD[0]}'").replace('"valve"', f"'{ODD[1]}'")
    written(tmp_path, "f.toml", text, "-n", "3000", "--seed", "7")
    page = opened(browser, tmp_path / "out.html")
    assert page.inner_text("h1") == ODD[0]
    assert page.inner_text("h1 + #verdict").startswith("SIL 2 in low demand; the target, SIL 2, is met")
    # The valve's contribution is 1 - (1 - exp(-x)) / x with x = 8.76e-3, and 6e-6 for three repairs.
    assert re.match(r"Results\s+PFDavg\s+4\.47\de-3\s+PFH\s+9\.9\d+e-7 /h\s", page.inner_text("#results"))
    assert page.eval_on_selector_all("section", "all => all.map(s => s.id)") == SECTIONS.split()
    for anchor in ("curves", "groups", "methods", "convergence", "diagram"):
        box = page.locator(f"#{anchor} figure svg").bounding_box()
        assert box["width"] > 300 and box["height"] > 80
    assert ODD[1] in page.text_content("#groups svg")
    assert page.text_content("#model pre").strip() == text.strip()
    ids = page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")
    assert len(ids) == len(set(ids))
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    page.pdf(path=tmp_path / "out.pdf", format="A4")
    if shutil.which("pdftotext"):
        printed = subprocess.run(["pdftotext", tmp_path / "out.pdf", "-"], capture_output=True, check=True).stdout
        assert b"SIL 2 in low demand" in printed.split(b"\f")[0]
        assert hashlib.sha256(text.encode()).hexdigest().encode() in printed


def test_a_registers_report_in_a_browser(browser, tmp_path):
    odd = ODD[0].replace("'", "")
    saved(tmp_path, "lib.toml", f"[device.'{odd}']\nlambda_du = '1000 FIT'\nsource = 'cert {odd}'\n")
    group = f"[[function.group]]\nname = '{odd}'\nchannel = ['{odd}']\nmttr = 8\ntest = [{{ interval = '1 y' }}]\n"
    text = f"include = ['lib.toml']\nmission = '2 y'\n[about]\n'{odd}' = 'about {odd}'\n"
    text += f"[[function]]\nname = '{odd}'\ntarget_rrf = 300\n{group}[[function]]\nname = 'bad'\n"
    written(tmp_path, "r.toml", text, status=2)
    page = opened(browser, tmp_path / "out.html")
    banner = page.inner_text("#verdict")
    assert "1 misses a target and 1 could not be verified" in banner and "the systematic capability" in banner
    assert page.eval_on_selector("section", "first => first.id") == "summary"
    # The RRF is about 2 / (1e-6 * 8760).
    assert re.search(rf"{re.escape(odd)}\s+RRF 300\s+RRF 228\.", page.inner_text("#summary"))
    assert "group is missing" in page.inner_text("#errors")
    assert all(f"{word} {odd}" in page.inner_text("body") for word in ("about", "cert"))
    ids = page.eval_on_selector_all("[id]", "all => all.map(e => e.id)")
    assert len(ids) == len(set(ids))
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")


def test_a_nets_report_in_a_browser(browser, tmp_path):
    written(tmp_path, "a.pn", ODD_NET, "-n", "1000", "--seed", "1")
    page = opened(browser, tmp_path / "out.html")
    # 1/3 (1 - (1 - exp(-15)) / 15)
    assert page.inner_text("#verdict").startswith(f"{ODD[1]} = 0.3111")
    assert all(name in page.text_content("#diagram svg") for name in ODD)
    assert page.text_content("#model pre").strip() == ODD_NET.strip()


def test_the_command_on_the_page_repeats_a_run_that_had_no_seed_and_no_count(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = "--method", "plain", "--precision", "10%", "--set", "T1=6 mo", "--measure", "n=count(down)", "--points", "5"
    first = written(tmp_path, "my net.pn", TESTED, *words)
    assert "T1 = 6 mo" in first.partition("<nav>")[0]
    again = shlex.split(html.unescape(re.search(r"<pre>petrisim (report .*)</pre>", first)[1]))
    (tmp_path / "out.html").unlink()
    assert command(*again).exit_code == 0
    second = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert first.partition('id="repeat"')[0] == second.partition('id="repeat"')[0]
    assert hashlib.sha256(TESTED.encode()).hexdigest() in section(first, "repeat")
    assert petrisim.__version__ in section(first, "repeat")


def test_a_missed_target_is_reported_with_status_1_even_without_graphviz(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    page = written(tmp_path, "f.toml", FUNCTION, "--method", "exact", "--set", "target_sil=3", status=1)
    assert "the target, SIL 3, is not met" in page
    assert "apt install graphviz" in section(page, "diagram")


def test_a_net_that_cannot_be_solved_says_why_and_keeps_its_warnings(tmp_path):
    net = petrisim.parse(TESTED.replace("exp L", "weibull(shape = 2, scale = 1e6)"))
    result = petrisim.report(net, tmp_path / "a.html", histories=50, seed=1, points=3)
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert result.method == "plain"
    assert "weibull" in section(page, "methods")
    assert "saw no event" in section(page, "warnings")
    assert "before you rely on this" in page.partition("<nav>")[0]


@pytest.mark.parametrize(
    ("model", "words", "message"),
    [
        ("a.pn", ["-o", "a.pn"], "must be .html"),
        ("a.pn", ["-o", "no/a.html"], "cannot write"),
        ("a.pn", ["-o", "a.html", "--method", "iec61508"], "for a net, --method takes"),
        ("a.pn", ["-o", "a.html", "-n", "0"], "--histories must be"),
        ("f.toml", ["-o", "a.html", "--measure", "m=1"], "are for nets"),
    ],
)
def test_refusals_write_nothing(tmp_path, monkeypatch, model, words, message):
    monkeypatch.chdir(tmp_path)
    text = TESTED if model == "a.pn" else FUNCTION
    done = command("report", saved(tmp_path, model, text), *words)
    assert done.exit_code == 2 and message in done.stderr
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(model, text)]


@needs_graphviz
def test_a_notebook_shows_models_as_diagrams(tmp_path):
    for model in (petrisim.parse(ODD_NET), petrisim.load(saved(tmp_path, "f.toml", FUNCTION))):
        assert "<svg" in model._repr_html_() and "<script" not in model._repr_html_()


def test_a_notebook_shows_a_net_that_is_half_built_or_too_large():
    assert "unknown" in petrisim.Net("n", 1).transition("t", "nowhere", law="exp 1")._repr_html_()
    shown = petrisim.parse("mission 1\nfor i in 1..600 {\nplace p[i]\n}")._repr_html_()
    assert "too large to draw" in shown and "make it smaller with `params`" in shown


def test_a_notebook_shows_results_as_tables_with_their_warnings(tmp_path):
    net = petrisim.parse(ODD_NET)
    spread = petrisim.uncertainty(net, {"rate": "uniform(low = 0.1, high = 0.2)"}, samples=4, method="exact")
    for found in (petrisim.simulate(net, histories=5, seed=1), petrisim.trace(net, seed=1), spread):
        shown = found._repr_html_()
        assert "<table" in shown and ODD[1] in shown and "<script" not in shown
        assert all(warning.message in html.unescape(shown) for warning in found.warnings)
    verdict = petrisim.verify(petrisim.load(saved(tmp_path, "f.toml", FUNCTION)), methods="exact")
    assert "SIL 2 in low demand" in verdict._repr_html_()


def test_a_notebook_cuts_a_long_table():
    assert "more rows" in petrisim.trace(petrisim.parse("mission 500\ntransition t: drc 1"))._repr_html_()


PAIR = "place up = 2, down\ntransition fails: up -> down exp #up\ntransition fixed: down -> up exp 2 servers 1\n"
# The three states have the weights 1, 1 and 1/2.
LONG_RUN = PAIR + "measure U = longrun(average(#up == 0))\n"


def test_a_quantile_does_not_stop_the_comparison_of_the_other_measures(tmp_path):
    text = f"mission 50\n{PAIR}measure Q = quantile(average(#down), 90%), U = longrun(average(#up == 0))"
    page = written(tmp_path, "n.pn", text, "-n", "1000", "--seed", "1")
    assert re.search(r"Q .* - - U .* 0\.2 [-+]\d", section(page, "methods"))
    assert "90% quantile" in section(page, "distributions") and "exact" in section(page, "convergence")
    assert "Q has no exact value: it uses quantile" in section(page, "warnings")


def test_the_exact_result_is_kept_if_the_simulation_is_refused(tmp_path):
    page = written(tmp_path, "n.pn", LONG_RUN)
    assert section(page, "results").endswith("U 0.2")
    assert "There is no simulation to compare with: n: the net has no mission" in section(page, "methods")
    done = command("report", tmp_path / "n.pn", "-o", tmp_path / "x.html", "--method", "exact", "--method", "plain")
    assert done.exit_code == 2


def test_only_an_error_inside_a_history_ends_a_report_that_has_an_exact_result(tmp_path, monkeypatch):
    def simulate(_):
        raise errors.pop()

    errors = [petrisim.RunError("a rate is negative"), petrisim.PetrisimError("no history ended")]
    monkeypatch.setattr("petrisim.workflows.reporting.run_simulation", simulate)
    page = written(tmp_path, "n.pn", LONG_RUN, "--time-limit", "3s")
    assert "no history ended" in section(page, "methods") and "--time-limit 3s" in section(page, "repeat")
    with pytest.raises(petrisim.RunError):
        petrisim.report(petrisim.parse(LONG_RUN), tmp_path / "x.html")


def test_a_method_that_was_asked_for_is_not_left_out(tmp_path):
    net = petrisim.parse(TESTED.replace("exp L", "weibull(shape = 2, scale = 1e6)"))
    with pytest.raises(petrisim.NotSolvableError):
        petrisim.report(net, tmp_path / "a.html", methods=["exact", "plain"])


def test_a_report_by_a_formula_shows_its_inputs_and_says_what_it_lacks(tmp_path):
    text = FUNCTION.replace('name = "valve"', 'name = "valve"\nvote = "1oo6"\nbeta = "10%"')
    page = written(tmp_path, "f.toml", text, "--method", "iec61508", "--set", "demand.rate=0.5 /y")
    assert "only if the verdict is based on the method exact or simulation" in section(page, "causes")
    assert "channel 3 3 more channels" in section(page, "blocks")
    assert "demands 0.5 per year" in section(page, "inputs")


def test_a_dynamic_tree_that_is_too_large_to_draw_has_a_report(tmp_path, monkeypatch):
    monkeypatch.setattr(petrisim.limits, "TREE_SYMBOLS", 2)
    page = written(
        tmp_path, "t.dft", "toplevel t; t pand a b; a lambda=1; b lambda=1;", "--mission", "1", "--method", "exact"
    )
    assert "A dynamic tree has no minimal cut sets" in section(page, "cut-sets")
    assert "it has 3 symbols, and the limit is 2" in section(page, "tree")
