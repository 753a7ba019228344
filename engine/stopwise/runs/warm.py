"""Compiles the kernels ahead of their first use. They are cached, so it takes long only once per installation."""

import subprocess
import sys
import threading

from stopwise.inference.likelihood import assist
from stopwise.inference.pmmh import pmmh
from stopwise.inference.smc import multilevel_smc
from stopwise.processes import queue
from stopwise.processes.coalescent import any_matrix, griffiths_tavare, look_ahead, parent_independent
from stopwise.processes.coalescent.start import start

_PROCESS_KERNELS = (
    start,
    parent_independent.step,
    look_ahead.for_parent_independent,
    queue.start,
    queue.step,
    any_matrix.step,
    look_ahead.for_any_matrix,
    griffiths_tavare.step,
)
_ready = threading.Event()
_begun = threading.Lock()


def _load_inference() -> None:
    multilevel_smc.compile()
    pmmh.compile("(int64, int64, boolean)")  # type: ignore[attr-defined]
    assist.compile("(int64, int64)")  # type: ignore[attr-defined]


def _load_processes() -> None:
    for kernel in _PROCESS_KERNELS:
        kernel.compile()


def _warm() -> None:
    try:
        if not all(kernel.is_cached for kernel in (multilevel_smc, *_PROCESS_KERNELS)):
            # Other processes fill the cache: they use two cores, and leave this one's GIL to the page.
            workers = [
                subprocess.Popen([sys.executable, "-c", f"import {__name__} as warm; warm.{load.__name__}()"])
                for load in (_load_inference, _load_processes)
            ]
            for worker in workers:
                worker.wait()
        _load_inference()
        _load_processes()
    finally:
        _ready.set()


def compile_in_background() -> None:
    if _begun.acquire(blocking=False):
        threading.Thread(target=_warm, name="stopwise-compile", daemon=True).start()


def kernels_ready() -> bool:
    return _ready.is_set()
