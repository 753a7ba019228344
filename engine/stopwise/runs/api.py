"""The functions that a notebook calls. Their options are keyword-only, and they raise InputError."""

from collections.abc import Mapping, Sequence

from stopwise.native.records import Floats
from stopwise.runs import likelihood
from stopwise.runs.presets import PRESETS
from stopwise.runs.problem import Problem
from stopwise.runs.settings import Settings, unknown_key


def preset(name: str) -> Settings:
    """The settings of one of the dashboard's presets, such as "adaptive-levels"."""
    if name not in PRESETS:
        raise unknown_key(name, PRESETS, "The list of presets")
    return PRESETS[name].settings()


def loglik(settings: Settings, *, at: Mapping[str, float], replicates: int = 1, seed: int = 1) -> Floats:
    """Independent SMC estimates of log Z at θ = `at`. Their exponentials are unbiased."""
    return likelihood.estimate_log_likelihood(Problem(settings), at, replicates, seed).log_estimates


def exact_loglik(settings: Settings, *, at: Mapping[str, float], seconds: float = 10.0) -> float | None:
    """log Z at θ = `at`, or None where it is unknown or would take more than about `seconds`."""
    return Problem(settings).exact_log_likelihood(at, seconds)


def simulate(
    settings: Settings, *, at: Mapping[str, float], genes: Sequence[int] | None = None, seed: int = 1
) -> Settings:
    """The same settings with counts drawn from the coalescent at θ = `at`, which is kept as `model.truth`.

    `genes` gives the sample size of each group, at one locus. Left out, the data keep their shape.
    """
    return likelihood.simulate(settings, at, genes, seed)
