"""The users' own processes that this program knows. Only Python code and the command line can add one."""

import runpy
from pathlib import Path

from stopwise.errors import InputError
from stopwise.processes.custom import OwnProcess

BUILT_IN_KINDS = ("coalescent", "queue")
_own: dict[str, OwnProcess] = {}


def register_process(process: OwnProcess | Path | str) -> str:
    """Make a process, or the one that a Python file defines, available as `kind`. Returns that name."""
    if not isinstance(process, OwnProcess):
        process = _load(Path(process))
    if process.name in BUILT_IN_KINDS:
        raise InputError(f"The name {process.name!r} is taken by a built-in process. Choose another.")
    _own[process.name] = process
    return process.name


def _load(path: Path) -> OwnProcess:
    try:
        found = [value for value in runpy.run_path(str(path)).values() if isinstance(value, OwnProcess)]
    except Exception as error:
        raise InputError(f"{path} could not be run: {type(error).__name__}: {error}") from error
    if len(found) != 1:
        raise InputError(f"{path} defines {len(found)} processes. Assign exactly one stopwise.OwnProcess to a name.")
    return found[0]


def registered_kinds() -> tuple[str, ...]:
    """The names of users' own processes."""
    return tuple(_own)


def registered_process(kind: str) -> OwnProcess:
    if kind not in _own:
        raise InputError(
            f"There is no process of kind {kind[:60]!r}. Use {' or '.join((*BUILT_IN_KINDS, *_own))}, "
            "or name the file of your own process with --process when you start.",
            "model.kind",
        )
    return _own[kind]
