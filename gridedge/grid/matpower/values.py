"""MATLAB's values and operators.

A matrix is a 2-D array of floats or bools, a cell array a 2-D array of objects, a text a `str`
and a struct a `dict`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridedge.grid.matpower.tokens import ScriptError

Array = NDArray[Any]
Value = Array | str | dict[str, Any]

MAX_ELEMENTS = 10_000_000  # of one computed matrix
SAVECASE = "To keep it, load the case in MATLAB or Octave and write it out with savecase."

_ELEMENTWISE = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}


def matrix(number: float) -> Array:
    """Return a number, or a truth value, as a 1 by 1 matrix."""
    return np.array([[number]], dtype=bool if isinstance(number, bool) else float)


def numbers(value: Value) -> Array:
    """Return a matrix as floats, and refuse any other value."""
    if not isinstance(value, np.ndarray) or value.dtype == object:
        raise ScriptError("numbers are needed here, not a text, cell or struct. Correct the line.")
    return value.astype(float, copy=False)


def scalar(value: Value) -> float:
    """Return the one number of a 1 by 1 matrix."""
    array = numbers(value)
    if array.size != 1:
        raise ScriptError(f"one number is needed here, not {shape_of(array)}. Correct the line.")
    return float(array[0, 0])


def is_true(value: Value) -> bool:
    """Judge a condition: it holds if it has elements and none is 0."""
    array = numbers(value)
    if np.isnan(array).any():
        raise ScriptError("the condition is NaN. Correct it.")
    return bool(array.size and array.all())


def shape_of(array: Array) -> str:
    """Word a size for a message."""
    return f"{array.shape[0]} by {array.shape[1]}"


def check_size(*extents: float) -> None:
    """Refuse a matrix that is too large, before it is built."""
    if not math.prod(max(extent, 1) for extent in extents) <= MAX_ELEMENTS:
        raise ScriptError(f"this builds a matrix of over {MAX_ELEMENTS:,} numbers. Check its size.")


def real(result: Array, *operands: Array) -> Array:
    """Refuse a result that MATLAB would give as a complex number, and NumPy gives as NaN."""
    if np.isnan(result).any() and not any(np.isnan(operand).any() for operand in operands):
        raise ScriptError("the result is not a real number. Correct the line.")
    return result


def elementwise(function: Any, left: Array, right: Array) -> Array:
    """Apply a function of two numbers. A single row or column is repeated to fit."""
    pairs = list(zip(left.shape, right.shape, strict=True))
    if any(a != b and 1 not in (a, b) for a, b in pairs):
        raise ScriptError(
            f"the sizes {shape_of(left)} and {shape_of(right)} do not match. Correct the line."
        )
    check_size(*map(max, pairs))
    return np.asarray(function(left, right))


def operate(symbol: str, operands: Sequence[Value]) -> Array:
    """Apply an operator to its one, two or (for a range) three operands."""
    if symbol == ":":
        start, *step, stop = map(scalar, operands)
        return _range(start, step[0] if step else 1.0, stop)
    if symbol == "'" and isinstance(operands[0], np.ndarray):
        return operands[0].T
    if len(operands) == 1:
        operand = numbers(operands[0])
        return np.asarray(operand == 0 if symbol == "~" else -operand if symbol == "-" else operand)
    left, right = map(numbers, operands)
    single = (left.size == 1, right.size == 1)
    if not {"*": any(single), "/": single[1], "^": all(single)}.get(symbol, True):
        raise ScriptError(
            f"cannot evaluate the matrix algebra '{symbol}'. To work element by element, "
            f"write '.{symbol}'. {SAVECASE}"
        )
    result = elementwise(_ELEMENTWISE[symbol], left, right)
    return real(result, left, right) if "^" in symbol else result


def _range(start: float, step: float, stop: float) -> Array:
    steps = (stop - start) / step if step else -1.0
    check_size(steps)
    # The allowance keeps the end of 0:0.1:0.3, which rounding would lose.
    count = math.floor(max(steps, -1.0) * (1 + 1e-14) + 1) if steps >= 0 else 0
    return (start + step * np.arange(count, dtype=float)).reshape(1, -1)


def cell(value: Value) -> Array:
    """Wrap a value in a 1 by 1 cell array."""
    wrapped = np.empty((1, 1), dtype=object)
    wrapped[0, 0] = value
    return wrapped


def join(parts: Sequence[Value], axis: int) -> Value:
    """Put values side by side (axis 1) or on top of each other (axis 0)."""
    if len(parts) == 1:
        return parts[0]
    texts = [part for part in parts if isinstance(part, str)]
    if texts and len(texts) == len(parts):
        check_size(sum(map(len, texts)))
        return "".join(texts) if axis else np.array(texts, dtype=object).reshape(-1, 1)
    if any(is_cell(part) for part in parts):
        parts = [p if is_cell(p) or is_empty(p) else cell(p) for p in parts]
    else:
        parts = [p if isinstance(p, np.ndarray) else numbers(p) for p in parts]
    arrays = [part for part in parts if isinstance(part, np.ndarray) and part.size]
    if len({array.shape[1 - axis] for array in arrays}) > 1:
        raise ScriptError("the parts in brackets differ in size. Correct the line.")
    check_size(sum(array.size for array in arrays))
    return np.concatenate(arrays, axis=axis) if arrays else np.zeros((0, 0))


def is_cell(value: Value) -> bool:
    """Tell whether a value is a cell array."""
    return isinstance(value, np.ndarray) and value.dtype == object


def is_empty(value: Value) -> bool:
    """Tell whether a value has no elements, or a struct no fields."""
    return not (value.size if isinstance(value, np.ndarray) else len(value))
