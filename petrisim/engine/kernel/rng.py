"""Random numbers. Each history has a stream of its own, which depends on the seed and its number alone."""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from petrisim.engine.jit.compiling import cold, compiled, inlined
from petrisim.engine.jit.structs import high_product
from petrisim.engine.kernel.machine import Machine

# SplitMix64 (Steele, Lea and Flood, 2014), with the constants of Stafford's mixer 13.
_STEP: Any = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_LAYERS = 256
_TAIL = 7.69711747013104972  # where the ziggurat's base ends (Marsaglia and Tsang, 2000)


def stream_key(seed: int) -> int:
    """Hashed, so that the streams of neighbouring seeds have nothing in common."""
    return int.from_bytes(hashlib.sha256(str(seed).encode()).digest()[:8], "little", signed=True)


def _ziggurat() -> NDArray[np.float64]:
    """The widths of the layers of equal area that cover exp(-x), from the base up."""
    area, widths = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(widths) < _LAYERS:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _ziggurat()
_HEIGHTS = np.array([math.exp(-width) for width in _WIDTHS])


@inlined
def mix(bits: Any) -> Any:
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@inlined
def start_stream(m: Machine, key: int, history: int) -> None:
    m.random = mix(np.uint64(key) + np.uint64(history) * _STEP)


@inlined
def _bits(m: Machine) -> Any:
    m.random += _STEP
    return mix(m.random)


@inlined
def _fraction(bits: Any) -> float:
    """The top 52 bits as a number strictly between 0 and 1."""
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


@inlined
def uniform(m: Machine) -> float:
    return _fraction(_bits(m))


@inlined
def uniform_and_spare(m: Machine) -> tuple[float, Any]:
    """Two results from one random number: a uniform, and a word for `below_by`.

    From one value of the draw to the next the word turns by the golden ratio, so it is spread evenly within any range
    of the uniform, however narrow.
    """
    bits = _bits(m)
    return _fraction(bits), bits * _STEP


@inlined
def below_by(bits: Any, count: int) -> int:
    """One of the first `count` whole numbers."""
    chosen: int = high_product(bits, np.uint64(count))
    return chosen


@inlined
def below(m: Machine, count: int) -> int:
    return below_by(_bits(m), count)


@inlined
def below_and_rest(m: Machine, count: int) -> tuple[int, float]:
    """One of the first `count` whole numbers, and an independent uniform from the bits that it has not used."""
    bits = _bits(m)
    return below_by(bits, count), _fraction(bits * np.uint64(count))


@inlined
def exponential(m: Machine) -> float:
    """With a mean of 1. A ziggurat needs no logarithm for 98 draws in 100."""
    bits = _bits(m)
    layer = np.int64(bits & np.uint64(_LAYERS - 1))
    x: float = _fraction(bits) * _WIDTHS[layer]
    return x if x < _WIDTHS[layer + 1] else _exponential_at_edge(m, layer, x)


@cold
def _exponential_at_edge(m: Machine, layer: Any, x: float) -> float:
    if layer == 0:
        return _TAIL - math.log(uniform(m))
    bottom, top = _HEIGHTS[layer], _HEIGHTS[layer + 1]
    # After a rejection, any independent exponential variate is correct.
    return x if bottom + uniform(m) * (top - bottom) < math.exp(-x) else -math.log(uniform(m))


@compiled
def normal(m: Machine) -> float:
    """By Box and Muller (1958)."""
    return math.sqrt(-2 * math.log(uniform(m))) * math.cos(2 * math.pi * uniform(m))


@compiled
def gamma(m: Machine, shape: float) -> float:
    """With a scale of 1, by Marsaglia and Tsang (2000). A shape under 1 is drawn one higher and shrunk."""
    shrink = math.pow(uniform(m), 1 / shape) if shape < 1 else 1.0
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        x = normal(m)
        root = 1 + x / math.sqrt(9 * d)
        cube = root * root * root
        if root > 0 and math.log(uniform(m)) < x * x / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * shrink


@compiled
def normal_above(m: Machine, low: float) -> float:
    """A normal variate, given that it is above `low`. The tail is drawn as by Marsaglia (1964)."""
    while True:
        x = normal(m) if low < 1 else math.sqrt(low * low + 2 * exponential(m))
        if x > low if low < 1 else uniform(m) * x < low:
            return x


@compiled
def gamma_above(m: Machine, shape: float, low: float) -> float:
    """A gamma variate, given that it is above `low`. The tail is drawn by rejection from an exponential."""
    x, slope = 0.0, max(shape - 1, 0.0) / low
    while x <= low < shape:
        x = gamma(m, shape)
    while x <= low:
        proposed = low + exponential(m) / (1 - slope)
        if math.log(uniform(m)) <= (shape - 1) * math.log(proposed / low) - slope * (proposed - low):
            x = proposed
    return x
