"""What the name of a case stands for: a built-in case, a net of pandapower, or a file."""

from __future__ import annotations

import os
from pathlib import Path

from gridedge.errors import InputError, suggestion
from gridedge.grid.network import Network
from gridedge.grid.read import known_formats, read_network

# The wheel carries the folder inside the package. A checkout has it beside the package.
_PACKAGE = Path(__file__).parent.parent
CASES = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"
_BUILT_IN = ("ieee5",)


def study_path(source: str) -> Path | None:
    """Return the study file that a name stands for, or None if it names only a grid."""
    path = CASES / f"{source}.toml" if source in _BUILT_IN else Path(source).expanduser()
    return path if path.suffix.lower() == ".toml" else None


def read_grid(source: str, folder: Path) -> Network:
    """Read a built-in grid, one of pandapower's, or a file whose path starts at `folder`."""
    if source in _BUILT_IN:
        return read_network(CASES / f"{source}.m")
    if source.startswith("pandapower:"):
        return read_network(source)
    path = folder / Path(source).expanduser()
    if not path.suffix and not any(map(os.path.lexists, (str(path), str(path).rpartition("@")[0]))):
        raise InputError(
            f"there is no case called {source!r}.{suggestion(source, _BUILT_IN)} Give ieee5, a "
            f"study file (.toml), pandapower:NAME or a grid: {known_formats()}."
        )
    return read_network(path)
