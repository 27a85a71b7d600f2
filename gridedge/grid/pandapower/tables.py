"""Columns of pandapower's element tables, many of which are optional."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gridedge.grid.network import Flags, Floats


def numbers(table: Any, column: str, default: float | Floats = np.nan) -> Floats:
    """Return a numeric column, with `default` for empty cells or if there is no such column."""
    values = np.full(len(table), np.nan)
    if column in table:
        values = table[column].astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isnan(values), default, values)


def flags(table: Any, column: str, default: bool) -> Flags:
    """Return a yes/no column, with `default` for empty cells or if there is no such column."""
    return np.asarray(numbers(table, column, float(default)) != 0)


def names(table: Any) -> list[str]:
    """Return each row's name, or "" where it has none."""
    if "name" not in table:
        return [""] * len(table)
    column = table["name"]
    return [
        "" if empty else str(name).strip()
        for name, empty in zip(column, column.isna(), strict=True)
    ]


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back pandapower's advice on numba, deprecations and the like."""
    before = logging.root.manager.disable
    # Its modules set their own log levels, so raising the parent logger's is not enough.
    logging.disable(max(before, logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)
