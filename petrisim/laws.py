"""The laws of delays, one record each. The parser, the checks, the compiled loops and parameter sampling read them."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations
from typing import Any, NamedTuple

from petrisim import limits

ONE_INSTANT = 1e-12  # two fixed times are the same if their relative difference is below this
ABOVE_ZERO = math.ulp(0.0)
TIME, RATE = 1, -1  # as powers of hours
# The standard variates. Each has the scale 1, and the shape of GAMMA is the first argument of the law.
NOT_RANDOM, EXPONENTIAL, GAMMA, NORMAL, UNIFORM = range(5)
# The range of each variate in which a tail can be drawn with enough digits. A uniform one has no tail.
VARIATE_RANGES = ((0.0, 0.0), (0.0, 1e12), (0.0, 1e12), (-40.0, 1e6), (0.0, 1.0))

_NORMAL_95 = 1.6448536269514722  # an error factor is the 95% quantile divided by the median
_SERIES_TERMS = 200_000  # near its mean, a gamma law needs about nine times the square root of its shape


class Argument(NamedTuple):
    name: str
    dimension: int = 0
    lowest: float = 0.0
    is_whole: bool = False
    is_optional: bool = False
    is_earliest: bool = False  # no delay is shorter than this argument


class LawDefinition(NamedTuple):
    """Its functions take the law's arguments last. numba compiles `delay` and the hazards, which use only `math`."""

    name: str
    arguments: tuple[Argument, ...]
    variate: int
    delay: Callable[..., Any]  # from a value of the standard variate; it must not fall when that value rises
    mean: Callable[..., float]
    hazard: Callable[..., float] | None = None  # at an age above 0; importance sampling forces only laws that have one
    cumulative_hazard: Callable[..., float] | None = None  # for the score function, if no argument bounds the delay
    time_scale: Callable[..., float] | None = None  # guides importance sampling; by default the mean
    array_delay: Callable[..., Any] | None = None  # `delay` for numpy and an array; only to keep its released rounding
    variate_at: Callable[..., float] | None = None  # the inverse of `delay`; without it, an `age` needs a search
    is_ordered: bool = False  # no argument is above the next one
    is_truncated: bool = False  # a `delay` below 0 is drawn again; it needs the variate NORMAL and `variate_at`
    takes_list: bool = False  # any number of values, with no names; `list_keys` names them

    @property
    def takes_age(self) -> bool:
        return self.variate != NOT_RANDOM and self.name != "exp"

    def argument(self, key: str) -> Argument:
        if key == AGE.name:
            return AGE
        return next(argument for argument in self.arguments if self.takes_list or argument.name == key)

    def error(self, values: Mapping[str, float]) -> str | None:
        """What is wrong with these arguments, if anything. Those that are not yet known may be left out."""
        for key, value in values.items():
            if rule := _broken_rule(self.argument(key), value):
                return f"{key} is {value:.12g}, but {rule}"
        ordered = [(a.name, values[a.name]) for a in self.arguments if self.is_ordered and a.name in values]
        for (lower, low), (upper, high) in combinations(ordered, 2):
            if low > high:
                return f"{lower} is {low:.12g}, above {upper}, which is {high:.12g}"
        return None

    def reaches(self, age: float, *values: float) -> bool:
        """Whether a life can be longer than `age`. Every law reaches the age 0."""
        try:
            return age == 0 or self.delay(VARIATE_RANGES[self.variate][1], *values) > age * (1 + ONE_INSTANT)
        except OverflowError:
            return True


AGE = Argument("age", TIME)  # every random law but `exp` takes it, beside its own


def list_keys(count: int) -> list[str]:
    return [f"value {position}" for position in range(1, count + 1)]


def unreached_age(age: float) -> str:
    return f"age is {age:.12g}, but the law gives no life that is longer, or too seldom to compute"


def _broken_rule(argument: Argument, value: float) -> str | None:
    if not value >= argument.lowest:
        rules = {0.0: "cannot be negative", ABOVE_ZERO: "must be above zero"}
        return rules.get(argument.lowest, f"must be at least {argument.lowest:g}")
    if argument.dimension == RATE and value >= limits.RATE:
        return f"must be below {limits.RATE:g}; for no delay write drc 0"
    return "must be a whole number" if argument.is_whole and value != round(value) else None


def _gamma_hazard(age: float, shape: float, scale: float) -> float:
    """By the series for the incomplete gamma function or, past the mean, its continued fraction (DLMF 8.7.1, 8.9.2)."""
    x = age / scale
    if x < shape + 1:
        term = total = 1 / shape
        for k in range(1, _SERIES_TERMS):
            term *= x / (shape + k)
            total += term
            if term < total * 1e-17:
                front = math.exp(shape * math.log(x) - x - math.lgamma(shape))
                return front / x / (1 - front * total) / scale
        return 0.0
    fraction = 0.0
    for k in range(int(min(100 + 10 * math.sqrt(shape), _SERIES_TERMS)), 0, -1):
        fraction = k * (k - shape) / (x + 2 * k + 1 - shape - fraction)
    return (x + 1 - shape - fraction) / x / scale


def _gamma_cumulative(age: float, shape: float, scale: float) -> float:
    """The probability to survive is the density divided by the hazard rate."""
    rate, x = _gamma_hazard(age, shape, scale) * age, age / scale
    return math.log(rate) - (shape * math.log(x) - x - math.lgamma(shape)) if rate > 1e-200 else 0.0


def _normal_cumulative(age: float, mean: float, sd: float) -> float:
    return -math.log(math.erfc((age - mean) / sd / math.sqrt(2)) / 2)


def _lognormal_hazard(age: float, mu: float, sigma: float) -> float:
    return _normal_hazard(math.log(age), mu, sigma) / age


def _sigma(error_factor: float) -> float:
    return math.log(error_factor) / _NORMAL_95


def _mu(mean: float, error_factor: float) -> float:
    return math.log(mean) - _sigma(error_factor) ** 2 / 2


def _sigma_by_sd(mean: float, sd: float) -> float:
    return math.sqrt(math.log1p((sd / mean) ** 2))


def _weibull_scale(shape: float, mean: float) -> float:
    return mean * math.exp(-math.lgamma(1 + 1 / shape))


def _normal_hazard(age: float, mean: float, sd: float) -> float:
    z = (age - mean) / sd
    return math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / (sd * math.erfc(z / math.sqrt(2)))


def _triangular_delay(u: float, low: float, mode: float, high: float) -> float:
    # A product of roots cannot overflow, as the root of a product can.
    if u * (high - low) < mode - low:
        return low + math.sqrt(u * (high - low)) * math.sqrt(mode - low)
    return high - math.sqrt((1 - u) * (high - low)) * math.sqrt(high - mode)


def _triangular_array(np: Any, u: Any, low: float, mode: float, high: float) -> Any:
    rising, falling = np.sqrt(u * (high - low) * (mode - low)), np.sqrt((1 - u) * (high - low) * (high - mode))
    return np.where(u * (high - low) < mode - low, low + rising, high - falling)


def _triangular_hazard(age: float, low: float, mode: float, high: float) -> float:
    if age < mode:
        return 2 * (age - low) / ((high - low) * (mode - low) - (age - low) ** 2) if age > low else 0.0
    return 2 / (high - age) if age > low else 0.0


_SHAPE, _SCALE = Argument("shape", lowest=ABOVE_ZERO), Argument("scale", TIME, ABOVE_ZERO)
_MEAN, _LOW, _HIGH = Argument("mean", TIME, ABOVE_ZERO), Argument("low", TIME, is_earliest=True), Argument("high", TIME)
_SD = Argument("sd", TIME)

# The engine has its own mechanisms for the first three, and knows them by their position. Add a law at the end.
# A checkpoint finds a sample by its exact digits, so the rounding of `delay` and `array_delay` must not change.
LAWS = (
    LawDefinition(
        "exp", (Argument("rate", RATE),), EXPONENTIAL,
        delay=lambda x, rate: x / rate,
        mean=lambda rate: 1 / rate if rate else math.inf,
    ),
    LawDefinition(
        "drc", (Argument("delay", TIME, is_earliest=True),), NOT_RANDOM,
        delay=lambda _, delay: delay,
        mean=lambda delay: delay,
    ),
    LawDefinition(
        "periodic", (Argument("every", TIME, ABOVE_ZERO), Argument("first", TIME, is_optional=True, is_earliest=True)),
        NOT_RANDOM,
        delay=lambda _, every, first: every,
        mean=lambda every, first: every,
    ),
    LawDefinition(
        "weibull", (_SHAPE, _SCALE), EXPONENTIAL,
        delay=lambda x, shape, scale: scale * (math.sqrt(x) if shape == 2 else x ** (1 / shape)),
        mean=lambda shape, scale: scale * math.gamma(1 + 1 / shape),
        hazard=lambda age, shape, scale: shape / age * (age / scale) ** shape,
        cumulative_hazard=lambda age, shape, scale: (age / scale) ** shape,
        time_scale=lambda shape, scale: scale,
        array_delay=lambda np, x, shape, scale: scale * x ** (1 / shape),
        variate_at=lambda age, shape, scale: (age / scale) ** shape,
    ),
    LawDefinition(
        "gamma", (_SHAPE, _SCALE), GAMMA,
        delay=lambda x, shape, scale: scale * x,
        mean=lambda shape, scale: scale * shape,
        hazard=_gamma_hazard,
        cumulative_hazard=_gamma_cumulative,
    ),
    LawDefinition(
        "erlang", (Argument("k", lowest=ABOVE_ZERO, is_whole=True), _MEAN), GAMMA,
        delay=lambda x, k, mean: mean / k * x,
        mean=lambda k, mean: mean,
        hazard=lambda age, k, mean: _gamma_hazard(age, k, mean / k),
        cumulative_hazard=lambda age, k, mean: _gamma_cumulative(age, k, mean / k),
    ),
    LawDefinition(
        "lognormal", (Argument("mu", lowest=-math.inf), Argument("sigma")), NORMAL,
        delay=lambda z, mu, sigma: math.exp(mu + sigma * z),
        mean=lambda mu, sigma: math.exp(mu + sigma**2 / 2),
        hazard=_lognormal_hazard,
        cumulative_hazard=lambda age, mu, sigma: _normal_cumulative(math.log(age), mu, sigma),
        time_scale=lambda mu, sigma: math.exp(min(mu, 600)),
        array_delay=lambda np, z, mu, sigma: np.exp(mu + sigma * z),
    ),
    LawDefinition(
        "lognormal", (_MEAN, Argument("error_factor", lowest=1)), NORMAL,
        delay=lambda z, mean, factor: mean * math.exp(_sigma(factor) * (z - _sigma(factor) / 2)),
        mean=lambda mean, factor: mean,
        hazard=lambda age, mean, factor: _lognormal_hazard(age, _mu(mean, factor), _sigma(factor)),
        cumulative_hazard=lambda age, mean, factor: _normal_cumulative(
            math.log(age), _mu(mean, factor), _sigma(factor)
        ),
        array_delay=lambda np, z, mean, factor: np.exp(_mu(mean, factor) + _sigma(factor) * z),
    ),
    LawDefinition(
        "uniform", (_LOW, _HIGH), UNIFORM, is_ordered=True,
        delay=lambda u, low, high: low + u * (high - low),
        mean=lambda low, high: (low + high) / 2,
        hazard=lambda age, low, high: 1 / (high - age) if age > low else 0.0,
        time_scale=lambda low, high: high,
    ),
    LawDefinition(
        "triangular", (_LOW, Argument("mode", TIME), _HIGH), UNIFORM, is_ordered=True,
        delay=_triangular_delay,
        mean=lambda low, mode, high: (low + mode + high) / 3,
        hazard=_triangular_hazard,
        time_scale=lambda low, mode, high: high,
        array_delay=_triangular_array,
    ),
    LawDefinition(
        "weibull", (_SHAPE, _MEAN), EXPONENTIAL,
        delay=lambda x, shape, mean: mean * math.exp(math.log(x) / shape - math.lgamma(1 + 1 / shape)),
        mean=lambda shape, mean: mean,
        hazard=lambda age, shape, mean: shape / age * (age / _weibull_scale(shape, mean)) ** shape,
        cumulative_hazard=lambda age, shape, mean: (age / _weibull_scale(shape, mean)) ** shape,
        time_scale=_weibull_scale,
        variate_at=lambda age, shape, mean: (age / _weibull_scale(shape, mean)) ** shape,
    ),
    LawDefinition(
        "lognormal", (_MEAN, _SD), NORMAL,
        delay=lambda z, mean, sd: mean * math.exp(_sigma_by_sd(mean, sd) * (z - _sigma_by_sd(mean, sd) / 2)),
        mean=lambda mean, sd: mean,
        hazard=lambda age, mean, sd: _lognormal_hazard(
            age, math.log(mean) - _sigma_by_sd(mean, sd) ** 2 / 2, _sigma_by_sd(mean, sd)
        ),
        cumulative_hazard=lambda age, mean, sd: _normal_cumulative(
            math.log(age), math.log(mean) - _sigma_by_sd(mean, sd) ** 2 / 2, _sigma_by_sd(mean, sd)
        ),
    ),
    LawDefinition(
        "normal", (Argument("mean", TIME), _SD), NORMAL, is_truncated=True,
        delay=lambda z, mean, sd: mean + sd * z,
        mean=lambda mean, sd: mean + sd * sd * _normal_hazard(0, mean, sd) if sd else mean,
        hazard=_normal_hazard,
        cumulative_hazard=lambda age, mean, sd: _normal_cumulative(age, mean, sd) - _normal_cumulative(0.0, mean, sd),
        variate_at=lambda age, mean, sd: (age - mean) / sd if sd else -math.inf if age < mean else math.inf,
    ),
    LawDefinition(
        "empirical", (Argument("value", TIME),), UNIFORM, takes_list=True,
        delay=lambda u, *values: sorted(values)[min(int(u * len(values)), len(values) - 1)],
        mean=lambda *values: math.fsum(values) / len(values),
    ),
)  # fmt: skip

_NUMBERS = {
    (law.name, tuple(argument.name for argument in law.arguments if is_full or not argument.is_optional)): number
    for number, law in enumerate(LAWS)
    for is_full in (True, False)
}
EMPIRICAL = next(number for number, law in enumerate(LAWS) if law.takes_list)
# The lists of arguments that may follow the name of a law.
LAW_FORMS = {law.name: [form for name, form in _NUMBERS if name == law.name] for law in LAWS}


def law_number(name: str, arguments: Iterable[str]) -> int:
    """The position in `LAWS`. The names of the arguments stand in the order of one of the `LAW_FORMS`."""
    return EMPIRICAL if name == LAWS[EMPIRICAL].name else _NUMBERS[name, tuple(arguments)]
