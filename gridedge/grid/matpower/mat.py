"""The variables of a binary .mat file, as the evaluator's values."""

from __future__ import annotations

import io
import warnings
from typing import Any

import numpy as np

from gridedge.grid.errors import InputError
from gridedge.grid.matpower.values import Value


def load_variables(data: bytes, source: str) -> dict[str, Value]:
    """Read a .mat file of version 7 or older."""
    from scipy.io import loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{source} is in MATLAB's 7.3 (HDF5) format, which is not read. "
            "Save it again with save('case.mat', 'mpc', '-v7')."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # SciPy only warns of a variable that it cannot read
            variables = loadmat(io.BytesIO(data))
        return {name: _value(v) for name, v in variables.items() if not name.startswith("__")}
    except Exception as error:  # SciPy raises a dozen kinds of error on a damaged file
        raise InputError(
            f"{source} is not a MATLAB .mat file, or is damaged or cut short. "
            "Save it again with save('case.mat', 'mpc', '-v7')."
        ) from error


def _value(raw: Any) -> Value:
    if not isinstance(raw, np.ndarray):  # a sparse matrix: only extensions use them
        return "sparse matrix" if 0 not in raw.shape else ""
    if not raw.size:
        return np.zeros((0, 0))
    if raw.dtype.names and raw.size == 1:
        return {name: _value(raw[name].item()) for name in raw.dtype.names}
    if raw.dtype.kind == "U":
        return str(raw.item()) if raw.size == 1 else raw.astype(object).reshape(-1, 1)
    if raw.ndim == 2 and raw.dtype.kind in "biuf":
        return raw.astype(float)
    if raw.ndim == 2 and raw.dtype == object:
        cells = np.empty(raw.shape, dtype=object)
        for place, content in np.ndenumerate(raw):
            cells[place] = _value(content) if np.size(content) else ""
        return cells
    return "unreadable value"
