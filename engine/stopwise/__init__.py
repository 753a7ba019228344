"""Bayesian inference for partially observed stopped processes, by multi-level SMC inside particle MCMC.

The names in `__all__` and in `stopwise.data` are the public API. All other modules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from stopwise.errors import InputError

if TYPE_CHECKING:
    from stopwise.processes.custom import OwnProcess
    from stopwise.runs.api import exact_loglik, loglik, preset, simulate
    from stopwise.runs.custom import register_process
    from stopwise.runs.long_run import resume, run
    from stopwise.runs.result import Result
    from stopwise.runs.runfile import format_run_file, read_run_file
    from stopwise.runs.settings import Settings
    from stopwise.runs.storage import load_result

__all__ = [
    "InputError",
    "OwnProcess",
    "Result",
    "Settings",
    "exact_loglik",
    "format_run_file",
    "load_result",
    "loglik",
    "preset",
    "read_run_file",
    "register_process",
    "resume",
    "run",
    "simulate",
]

# Imported on first use, so that `stopwise --help` needn't wait for numba.
_HOMES = {
    "processes.custom": ("OwnProcess",),
    "runs.api": ("exact_loglik", "loglik", "preset", "simulate"),
    "runs.custom": ("register_process",),
    "runs.long_run": ("resume", "run"),
    "runs.result": ("Result",),
    "runs.runfile": ("format_run_file", "read_run_file"),
    "runs.settings": ("Settings",),
    "runs.storage": ("load_result",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"stopwise.{home}"), name)
    raise AttributeError(f"module 'stopwise' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
