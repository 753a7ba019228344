"""Turns typed arithmetic into a program for `arithmetic.evaluate`. The text is parsed, never run."""

import ast
import difflib
import math
import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from stopwise.errors import InputError
from stopwise.inference import arithmetic as op
from stopwise.native.records import FloatTable

LONGEST_FORMULA = 300
_OPERATORS = {ast.Add: op.ADD, ast.Sub: op.SUBTRACT, ast.Mult: op.MULTIPLY, ast.Div: op.DIVIDE, ast.Pow: op.POWER}
_OF_ONE = {"log": op.LOG, "exp": op.EXP, "sqrt": op.SQRT, "abs": op.ABS}
_OF_SEVERAL = {"min": op.MIN, "max": op.MAX}
_SPELLINGS = {"^": "**", "μ": "mu", "µ": "mu", "−": "-", "×": "*", "·": "*"}
_ALLOWED = "Use numbers, + - * / **, brackets, and log, exp, sqrt, abs, min and max."

Instruction = tuple[float, float, float]


def parse_formula(text: str, names: Mapping[str, range], field: str) -> FloatTable:
    """`names` maps each name but p to the entries of θ whose sum it stands for."""
    if len(text) > LONGEST_FORMULA:
        raise InputError(f"The formula has {len(text)} characters. Shorten it to {LONGEST_FORMULA}.", field)
    source = " ".join(text.split())
    for spelling, meaning in _SPELLINGS.items():
        source = source.replace(spelling, meaning)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise InputError(f"{text!r} is not complete arithmetic. {_ALLOWED}", field) from None
    return np.array(list(_instructions(tree.body, names, field)), float)


def _instructions(node: ast.expr, names: Mapping[str, range], field: str) -> Iterator[Instruction]:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool) and number < math.inf:
            yield op.CONSTANT, number, 0
        case ast.Name(id="p"):
            yield op.LEVELS, 0, 0
        case ast.Name(id=name) if name in names:
            yield op.PARAMETERS, names[name].start, names[name].stop
        case ast.Name(id=name):
            known = ["p", *names]
            nearest = difflib.get_close_matches(name, known, n=1)
            mend = f"Did you mean {nearest[0]}?" if nearest else f"Use {', '.join(known[:8])}."
            raise InputError(f"This model has no {name!r}. {mend}", field)
        case ast.UnaryOp(op=ast.UAdd() | ast.USub() as sign, operand=operand):
            yield from _instructions(operand, names, field)
            if isinstance(sign, ast.USub):
                yield op.NEGATE, 0, 0
        case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
            yield from _instructions(left, names, field)
            yield from _instructions(right, names, field)
            yield _OPERATORS[type(operator)], 0, 0
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]) if name in _OF_ONE:
            yield from _instructions(argument, names, field)
            yield _OF_ONE[name], 0, 0
        case ast.Call(func=ast.Name(id=name), args=[first, *others], keywords=[]) if name in _OF_SEVERAL and others:
            yield from _instructions(first, names, field)
            for other in others:
                yield from _instructions(other, names, field)
                yield _OF_SEVERAL[name], 0, 0
        case _:
            raise InputError(f"{ast.unparse(node)!r} is not arithmetic that a rule can hold. {_ALLOWED}", field)
