"""Loads what is slow to load while the first visitor still reads the page."""

import functools
import threading
from importlib import import_module

from stopwise.runs.warm import compile_in_background


@functools.cache
def warm_up() -> None:
    compile_in_background()
    threading.Thread(target=import_module, args=("arviz_stats.base",), name="stopwise-import", daemon=True).start()
