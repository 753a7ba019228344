"""Priors: their written form, their marginal laws, and their compiled log density."""

import difflib
import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from stopwise.errors import InputError
from stopwise.native.jit import inline

FIXED, UNIFORM, GAMMA, LOGNORMAL, LOGUNIFORM = range(5)
# No parameter leaves this range, within which the kernels' products stay finite.
SMALLEST, LARGEST = 1e-50, 1e50
_FORMS = {
    "uniform": "uniform(low, high) with 0 ≤ low < high",
    "gamma": "gamma(shape, scale) with both above 0",
    "lognormal": "lognormal(mean of the log, sd of the log) with the sd above 0",
    "loguniform": "loguniform(low, high) with 0 < low < high",
    "exponential": "exponential(mean) with the mean above 0",
}
_LEAST_CONCENTRATION = 0.1


@inline
def log_density_of_log(family: int, first: float, second: float, position: float) -> float:
    """The log density of log θ at `position`, up to a constant. So it includes the random walk's factor θ."""
    value = math.exp(position)
    if not SMALLEST <= value <= LARGEST:
        return -math.inf
    if family == GAMMA:
        return first * position - value / second
    if family == LOGNORMAL:
        return -0.5 * ((position - first) / second) ** 2
    if not first <= value <= second:
        return -math.inf
    return position if family == UNIFORM else 0.0


@dataclass(frozen=True)
class Prior:
    """One parameter's prior. A Dirichlet row is sampled as gamma variables, which are divided by their sum."""

    text: str
    family: int
    first: float
    second: float = 0.0
    rest_of_row: float = 0.0  # the other entries' concentration

    @property
    def fixed(self) -> float | None:
        return self.first if self.family == FIXED else None

    @property
    def support(self) -> tuple[float, float]:
        if self.family == FIXED:
            return self.first, self.first
        if self.family in (UNIFORM, LOGUNIFORM):
            return self.first, self.second
        return 0.0, 1.0 if self.rest_of_row else math.inf

    @cached_property
    def _law(self) -> Any:
        from scipy import stats  # slow to import, and only previews need it

        if self.rest_of_row:
            return stats.beta(self.first, self.rest_of_row)
        if self.family == UNIFORM:
            return stats.uniform(self.first, self.second - self.first)
        if self.family == GAMMA:
            return stats.gamma(self.first, scale=self.second)
        if self.family == LOGNORMAL:
            return stats.lognorm(self.second, scale=math.exp(self.first))
        return stats.loguniform(self.first, self.second)

    def pdf(self, x: Any) -> Any:
        return self._law.pdf(x)

    def quantile(self, q: Any) -> Any:
        if self.rest_of_row:
            return special.betaincinv(self.first, self.rest_of_row, q)
        return self.sampled_quantile(q)

    def sampled_quantile(self, q: Any) -> Any:
        """The quantile of the variable that the chain moves."""
        q = np.asarray(q, float)
        if self.family == FIXED:
            return self.first + 0 * q
        if self.family == UNIFORM:
            return self.first + q * (self.second - self.first)
        if self.family == GAMMA:
            return special.gammaincinv(self.first, q) * self.second
        if self.family == LOGNORMAL:
            return np.exp(self.first + self.second * special.ndtri(q))
        return self.first * (self.second / self.first) ** q


def _split(text: str) -> tuple[str, list[float]]:
    """The name and numbers of `name(a, b)`; a bare number has no name, and other text no numbers."""
    call = re.fullmatch(r"([A-Za-z_-]+) ?\((.*)\)", " ".join(text.split()))
    try:
        numbers = [float(number) for number in (call[2].split(",") if call else [text])]
    except ValueError:
        numbers = []
    name = re.sub("[_-]", "", call[1].lower()) if call else ""
    return name, numbers if all(abs(number) <= LARGEST for number in numbers) else []


def parse_prior(written: object, field: str, may_be_zero: bool = False) -> Prior:
    text = str(written).strip()
    name, numbers = _split(text)
    match name, numbers:
        case "", [value] if value >= SMALLEST or (value == 0 and may_be_zero):
            return Prior(text, FIXED, value)
        case "", [_]:
            raise InputError(f"A fixed value must be {'0 or more' if may_be_zero else 'above 0'}, not {text}.", field)
        case "uniform", [low, high] if 0 <= low < high:
            prior = Prior(text, UNIFORM, low, high)
        case "loguniform", [low, high] if SMALLEST <= low < high:
            prior = Prior(text, LOGUNIFORM, low, high)
        case "gamma", [shape, scale] if min(shape, scale) >= SMALLEST:
            prior = Prior(text, GAMMA, shape, scale)
        case "exponential", [mean] if mean >= SMALLEST:
            prior = Prior(text, GAMMA, 1.0, mean)
        case "lognormal", [mean, sd] if 0 < sd < 500 and abs(mean) < 500:
            prior = Prior(text, LOGNORMAL, mean, sd)
        case _ if name in _FORMS:
            raise InputError(f"{text[:60]!r} is not a valid prior. Write {_FORMS[name]}.", field)
        case _:
            nearest = difflib.get_close_matches(name, _FORMS, n=1, cutoff=0.8)
            mend = _FORMS[nearest[0]] if nearest else f"a number, or a law with its numbers: {', '.join(_FORMS)}"
            raise InputError(f"{text[:60]!r} is not a known prior for a positive number. Write {mend}.", field)
    with np.errstate(over="ignore"):
        low, high = prior.quantile([0.05, 0.95])
    if low < SMALLEST or high > LARGEST:
        raise InputError(
            f"{text[:60]} puts much of its weight outside {SMALLEST:g} to {LARGEST:g}, where a chain can't go. "
            "Choose a narrower prior, such as loguniform(1e-6, 1e3).",
            field,
        )
    return prior


def parse_dirichlet(written: object, field: str, size: int) -> list[Prior]:
    """The priors of one row's entries, from `dirichlet(a)` or `dirichlet(a1, ..., ad)`."""
    text = str(written).strip()
    name, numbers = _split(text)
    if name != "dirichlet" or len(numbers) not in (1, size) or min(numbers) < _LEAST_CONCENTRATION:
        raise InputError(
            f"{text[:60]!r} is not a prior for a row of R. Write dirichlet(1), with one number or {size}, "
            f"each at least {_LEAST_CONCENTRATION}.",
            field,
        )
    numbers *= size // len(numbers)
    return [Prior(text, GAMMA, own, 1.0, math.fsum([*numbers, -own])) for own in numbers]
