"""Reading, writing and deleting parts of a matrix by MATLAB's rules.

A subscript is a matrix of positions from 1, a mask, or None for a bare colon.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gridedge.grid.matpower.tokens import ScriptError
from gridedge.grid.matpower.values import Array, check_size, is_cell, numbers, shape_of

Subscripts = Sequence[Array | None]


def extents(array: Array, count: int) -> tuple[int, ...]:
    """Return what `end` stands for in each of `count` subscripts."""
    if count not in (1, 2):
        raise ScriptError(f"a matrix takes 1 or 2 subscripts, not {count}. Correct the line.")
    return (array.size,) if count == 1 else array.shape


def reach(array: Array, subscripts: Subscripts) -> int:
    """Return how many elements the subscripts address, at most."""
    pairs = zip(subscripts, extents(array, len(subscripts)), strict=True)
    return math.prod(extent if s is None else s.size for s, extent in pairs)


def select(array: Array, subscripts: Subscripts) -> Array:
    """Evaluate `array(subscripts)`."""
    positions = _within(array, subscripts)
    if len(positions) == 2:
        check_size(*map(len, positions))
        return np.asarray(array[np.ix_(*positions)])
    taken, subscript = np.asarray(array.T.flat[positions[0]]), subscripts[0]
    if subscript is None:
        return taken.reshape(-1, 1)
    if 1 in array.shape and array.size != 1 and (1 in subscript.shape or subscript.dtype == bool):
        return taken.reshape((1, -1) if array.shape[0] == 1 else (-1, 1))
    if subscript.dtype == bool:
        return taken.reshape((1, -1) if subscript.shape[0] == 1 else (-1, 1))
    return taken.reshape(subscript.shape, order="F")


def store(array: Array, subscripts: Subscripts, value: Array) -> Array:
    """Evaluate `array(subscripts) = value`, in place unless the array has to grow."""
    if is_cell(value) != is_cell(array) and (array.size or is_cell(array)):
        raise ScriptError("cannot mix cells and numbers in one matrix. Correct the line.")
    if array.dtype != value.dtype:
        array = array.astype(object if is_cell(value) else float, copy=False)
    limits = extents(array, len(subscripts))
    if array.shape == (0, 0) and len(subscripts) == 2:
        # A colon into [] takes its length from the value.
        limits = value.shape if all(s is None for s in subscripts) else (value.size, value.size)
    positions = [_positions(s, limit) for s, limit in zip(subscripts, limits, strict=True)]
    counts = tuple(map(len, positions))
    check_size(*counts)
    if value.size != 1:
        wanted = [n for n in counts if n != 1]
        given = [value.size] if len(counts) == 1 else [n for n in value.shape if n != 1]
        if wanted != given:
            raise ScriptError(
                f"cannot put {shape_of(value)} values into {' by '.join(map(str, counts))} "
                "places. Correct the line."
            )
    if 0 in counts:
        return array
    array = _grown(array, [int(p.max()) + 1 for p in positions])
    if len(positions) == 1:
        array.T.flat[positions[0]] = value.ravel(order="F")
    else:
        array[np.ix_(*positions)] = value if value.size == 1 else value.reshape(counts)
    return array


def delete(array: Array, subscripts: Subscripts) -> Array:
    """Evaluate `array(subscripts) = []`."""
    positions = _within(array, subscripts)
    if len(subscripts) == 1 and 1 in array.shape:
        return np.delete(array, positions[0], axis=int(array.shape[0] == 1))
    if len(subscripts) == 2:
        for axis in (0, 1):
            if subscripts[1 - axis] is None:
                return np.delete(array, positions[axis], axis=axis)
    raise ScriptError("only whole rows or columns can be deleted. Write (rows, :) = [].")


def _positions(subscript: Array | None, extent: int) -> Array:
    if subscript is None:
        return np.arange(extent)
    if subscript.dtype == bool:
        return np.flatnonzero(subscript.T)
    flat = numbers(subscript).ravel(order="F")
    wrong = flat[(flat < 1) | (flat != np.floor(flat))]
    if wrong.size:
        raise ScriptError(f"the subscript {wrong[0]:g} is not a whole number from 1. Correct it.")
    check_size(flat.max(initial=0))
    return flat.astype(np.int64) - 1


def _within(array: Array, subscripts: Subscripts) -> list[Array]:
    limits = extents(array, len(subscripts))
    positions = [_positions(s, limit) for s, limit in zip(subscripts, limits, strict=True)]
    for axis, limit in zip(positions, limits, strict=True):
        if axis.size and axis.max() >= limit:
            raise ScriptError(
                f"the subscript {axis.max() + 1} is outside a matrix of {shape_of(array)}. "
                "Correct it."
            )
    return positions


def _grown(array: Array, needed: list[int]) -> Array:
    if len(needed) == 1:
        if needed[0] <= array.size:
            return array
        if min(array.shape) > 1:
            raise ScriptError(f"the subscript {needed[0]} is outside the matrix. Correct it.")
        needed = [1, needed[0]] if array.shape[0] <= 1 else [needed[0], 1]
    shape = max(array.shape[0], needed[0]), max(array.shape[1], needed[1])
    if shape == array.shape:
        return array
    check_size(*shape)
    larger = np.full(shape, "" if is_cell(array) else 0, dtype=array.dtype)
    larger[: array.shape[0], : array.shape[1]] = array
    return larger
