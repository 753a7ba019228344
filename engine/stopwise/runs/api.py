"""The functions that a notebook calls. Each takes `Settings`, or the path of a run file."""

from collections.abc import Mapping
from pathlib import Path

from stopwise.native.records import Floats
from stopwise.runs.likelihood import estimate_log_likelihood
from stopwise.runs.presets import PRESETS
from stopwise.runs.problem import Problem
from stopwise.runs.runfile import read_run_file
from stopwise.runs.settings import Settings, unknown_key


def _settings(source: Settings | Path | str) -> Settings:
    return source if isinstance(source, Settings) else read_run_file(source)


def preset(name: str) -> Settings:
    """The settings of one of the dashboard's presets, such as "adaptive-levels"."""
    if name not in PRESETS:
        raise unknown_key(name, PRESETS, "The list of presets")
    return PRESETS[name].settings()


def loglik(settings: Settings | Path | str, *, at: Mapping[str, float], replicates: int = 1, seed: int = 1) -> Floats:
    """Independent SMC estimates of log Z at θ = `at`. Their exponentials are unbiased."""
    return estimate_log_likelihood(Problem(_settings(settings)), at, replicates, seed).log_estimates


def exact_loglik(settings: Settings | Path | str, *, at: Mapping[str, float], seconds: float = 10.0) -> float | None:
    """log Z at θ = `at`, or None where it is unknown or would take more than about `seconds`."""
    return Problem(_settings(settings)).exact_log_likelihood(at, seconds)
