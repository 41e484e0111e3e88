"""Every record of a law against the distribution in scipy."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import petrisim
from petrisim import laws
from petrisim.laws import LAWS, NOT_RANDOM
from petrisim.studies.cases.parameter_sampling import Draw
from tests.engine.helpers import expect

SIGMA = math.log(3) / stats.norm.ppf(0.95)
EXAMPLES = {
    "exp(rate)": ((0.25,), stats.expon(scale=4)),
    "weibull(shape, scale)": ((2.5, 3), stats.weibull_min(2.5, scale=3)),
    "gamma(shape, scale)": ((1.5, 2), stats.gamma(1.5, scale=2)),
    "erlang(k, mean)": ((3, 12), stats.gamma(3, scale=4)),
    "lognormal(mu, sigma)": ((-1, 0.8), stats.lognorm(0.8, scale=math.exp(-1))),
    "lognormal(mean, error_factor)": ((8, 3), stats.lognorm(SIGMA, scale=8 * math.exp(-(SIGMA**2) / 2))),
    "uniform(low, high)": ((2, 7), stats.uniform(2, 5)),
    "triangular(low, mode, high)": ((1, 2, 5), stats.triang(0.25, 1, 4)),
    "weibull(shape, mean)": ((0.5, 6), stats.weibull_min(0.5, scale=3)),
    "lognormal(mean, sd)": ((4, 3), stats.lognorm(math.sqrt(math.log(25 / 16)), scale=16 / 5)),
    "normal(mean, sd)": ((2, 4), stats.truncnorm(-0.5, math.inf, 2, 4)),
}
PROBABILITIES = np.array([1e-6, 0.01, 0.2, 0.5, 0.9, 0.999])
RANDOM = [law for law in LAWS if law.variate != NOT_RANDOM and not law.takes_list]


def key_of(law):
    return f"{law.name}({', '.join(argument.name for argument in law.arguments)})"


def each(laws):
    return pytest.mark.parametrize("law", laws, ids=key_of)


@each(RANDOM)
def test_the_mean_and_the_quantiles(law):
    values, distribution = EXAMPLES[key_of(law)]
    draw = Draw(law.name, dict(zip((argument.name for argument in law.arguments), values, strict=True)), 0)
    assert law.mean(*values) == pytest.approx(distribution.mean(), rel=1e-12)
    assert draw.quantiles(PROBABILITIES) == pytest.approx(distribution.ppf(PROBABILITIES), rel=1e-9)


def test_each_listed_value_is_drawn_equally_often():
    draw = Draw("empirical", {"value 1": 20, "value 2": 4, "value 3": 6, "value 4": 4}, 0)
    assert list(draw.quantiles(np.arange(0.5, 8) / 8)) == [4, 4, 4, 4, 6, 6, 20, 20]


@each([law for law in RANDOM if law.takes_age])
@pytest.mark.parametrize("survivors", [0.6, 1e-7])
def test_with_an_age_the_delay_is_the_rest_of_a_longer_life(law, survivors):
    values, distribution = EXAMPLES[key_of(law)]
    age, shares = distribution.isf(survivors), (0.9, 0.5, 0.1)
    call = ", ".join(f"{argument.name} = {value}" for argument, value in zip(law.arguments, values, strict=True))
    text = f"mission 1e4\nplace p = 1\ntransition t: p -> {law.name}({call}, age = {age})"
    expect(text, {f"at(#p, {distribution.isf(survivors * share) - age})": share for share in shares}, 20_000)


def test_a_new_law_can_be_drawn_though_its_delay_takes_no_array(monkeypatch):
    rayleigh = laws.LawDefinition(
        "rayleigh", (laws.Argument("scale"),), laws.EXPONENTIAL, lambda x, scale: scale * math.sqrt(2 * x), float
    )
    monkeypatch.setattr(laws, "LAWS", (rayleigh,))
    monkeypatch.setattr(laws, "law_number", lambda *_: 0)
    found = Draw("rayleigh", {"scale": 3}, 0).quantiles(PROBABILITIES)
    assert found == pytest.approx(stats.rayleigh(scale=3).ppf(PROBABILITIES), rel=1e-9)


@each([law for law in RANDOM if law.hazard])
def test_the_hazard_rate(law):
    values, distribution = EXAMPLES[key_of(law)]
    for age in distribution.ppf([1e-6, 0.01, 0.2, 0.5, 0.9, 0.9999]):
        assert law.hazard(age, *values) == pytest.approx(distribution.pdf(age) / distribution.sf(age), rel=1e-8)


@each([law for law in RANDOM if law.cumulative_hazard])
def test_the_cumulative_hazard(law):
    values, distribution = EXAMPLES[key_of(law)]
    for age in distribution.ppf([1e-6, 0.01, 0.2, 0.5, 0.9, 0.9999]):
        assert law.cumulative_hazard(age, *values) == pytest.approx(-distribution.logsf(age), rel=1e-7)


def is_refused(law, arguments, variables=""):
    call = ", ".join(f"{argument.name} = {text}" for argument, text in zip(law.arguments, arguments, strict=True))
    written = f"{law.name}({arguments[0] if law.name == 'drc' or law.takes_list else call})"
    try:
        net = petrisim.parse(f"mission 1\n{variables}\nplace p = 1\ntransition t: p -> {written}")
        petrisim.simulate(net, histories=2, seed=1, method="plain", workers=1)
    except (petrisim.ModelError, petrisim.RunError) as error:
        return str(error).partition("in the law of")[2].partition(", ")[2].partition(", at 0 h")[0].split("\n")[0]
    return None


@each(LAWS[1:])
def test_the_compiled_loop_refuses_the_arguments_that_the_net_reader_refuses(law):
    refused = []
    for values in itertools.product((-1, 0, 0.5, 2), repeat=len(law.arguments)):
        names = "abc"[: len(values)]
        variables = "var " + ", ".join(f"{name} = {value}" for name, value in zip(names, values, strict=True))
        refused.append(is_refused(law, values))
        assert is_refused(law, names, variables) == refused[-1], values
    assert None in refused and any(refused) and "" not in refused
