"""A stack machine for the arithmetic of level rules. It runs both compiled and as plain Python.

A number is a pair (x, s) that stands for x * exp(s). s is 0 while the value fits a float with room to spare, so that
everyday arithmetic is exact, and `mu ** p` neither overflows nor underflows.
"""

import math

import numpy as np

from stopwise.native.jit import inline
from stopwise.native.records import Floats, FloatTable

CONSTANT, LEVELS, PARAMETERS, NEGATE, ABS, LOG, EXP, SQRT, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = range(15)
_ROOM = 300.0
_LEAST, _MOST = math.exp(-_ROOM), math.exp(_ROOM)

Wide = tuple[float, float]


@inline
def log_size(value: Wide) -> float:
    return np.log(abs(value[0])) + value[1]


@inline
def _from_log(sign: float, log: float) -> Wide:
    if log == -math.inf or sign == 0:
        return 0.0, 0.0
    return (sign * np.exp(log), 0.0) if abs(log) < _ROOM else (sign, log)


@inline
def _tidy(value: Wide) -> Wide:
    if value[1] == 0 and _LEAST < abs(value[0]) < _MOST:
        return value
    return _from_log(np.sign(value[0]), log_size(value))


@inline
def narrow(value: Wide) -> float:
    return value[0] if value[1] == 0 else value[0] * np.exp(value[1])


@inline
def _add(left: Wide, right: Wide) -> Wide:
    if left[0] == 0 or right[0] == 0:
        return right if left[0] == 0 else left
    scale = max(left[1], right[1])
    return left[0] * np.exp(left[1] - scale) + right[0] * np.exp(right[1] - scale), scale


@inline
def _power(base: Wide, exponent: float) -> Wide:
    if exponent == 0:
        return 1.0, 0.0
    direct = np.power(base[0], exponent)
    if base[1] == 0 and _LEAST < abs(direct) < _MOST:
        return direct, 0.0
    return _from_log(np.power(np.sign(base[0]), exponent), exponent * log_size(base))


@inline
def _unary(operation: int, value: Wide) -> Wide:
    if operation == NEGATE:
        return -value[0], value[1]
    if operation == ABS:
        return abs(value[0]), value[1]
    if operation == LOG:
        return np.log(value[0]) + value[1], 0.0
    if operation == EXP:
        return _from_log(1.0, narrow(value))
    return np.sqrt(value[0]), value[1] / 2


@inline
def _binary(operation: int, left: Wide, right: Wide) -> Wide:
    if operation == MULTIPLY:
        return left[0] * right[0], left[1] + right[1]
    if operation == DIVIDE:
        return left[0] / right[0], left[1] - right[1]
    if operation == POWER:
        return _power(left, narrow(right))
    result = _add(left, (right[0] if operation == ADD else -right[0], right[1]))
    if operation <= SUBTRACT or math.isnan(result[0]):
        return result
    return left if (result[0] < 0) == (operation == MIN) else right


@inline
def evaluate(program: FloatTable, theta: Floats, levels: int, stack: FloatTable) -> Wide:
    """Run a program, whose rows are (operation, operand, operand), at θ and p = `levels`."""
    depth = 0
    for row in range(len(program)):
        operation = int(program[row, 0])
        if operation == CONSTANT:
            value = (program[row, 1], 0.0)
        elif operation == LEVELS:
            value = (float(levels), 0.0)
        elif operation == PARAMETERS:
            total = 0.0
            for index in range(int(program[row, 1]), int(program[row, 2])):
                total += theta[index]
            value = (total, 0.0)
        elif operation < ADD:
            depth -= 1
            value = _unary(operation, (stack[depth, 0], stack[depth, 1]))
        else:
            depth -= 2
            value = _binary(operation, (stack[depth, 0], stack[depth, 1]), (stack[depth + 1, 0], stack[depth + 1, 1]))
        stack[depth, 0], stack[depth, 1] = _tidy(value)
        depth += 1
    return stack[0, 0], stack[0, 1]
