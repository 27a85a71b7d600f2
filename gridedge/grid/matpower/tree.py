"""The syntax tree of a case file. `offset` is a place in its text, for messages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Literal:
    value: NDArray[Any] | str


@dataclass(frozen=True, slots=True)
class Name:
    name: str  # also "end" and ":" in an index, and "~" for an output that is not wanted


@dataclass(frozen=True, slots=True)
class Field:
    owner: Expression
    name: str


@dataclass(frozen=True, slots=True)
class Index:
    """`owner(...)` or `owner{...}`. MATLAB writes a function call in the same way."""

    owner: Expression
    arguments: tuple[Expression, ...]
    braces: bool


@dataclass(frozen=True, slots=True)
class Operation:
    symbol: str
    operands: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Row:
    """One row between brackets, or a run of plain rows that is already an array."""

    items: tuple[Expression, ...] | NDArray[Any]
    offset: int


@dataclass(frozen=True, slots=True)
class Brackets:
    rows: tuple[Row, ...]
    braces: bool


Expression = Literal | Name | Field | Index | Operation | Brackets


@dataclass(frozen=True, slots=True)
class Assignment:
    targets: tuple[Expression, ...]
    value: Expression
    offset: int


@dataclass(frozen=True, slots=True)
class Command:
    word: str  # "define_constants" or "return"
    offset: int


@dataclass(frozen=True, slots=True)
class If:
    condition: Expression
    then: tuple[Statement, ...]
    otherwise: tuple[Statement, ...]
    offset: int


@dataclass(frozen=True, slots=True)
class For:
    variable: str
    values: Expression
    body: tuple[Statement, ...]
    offset: int


Statement = Assignment | Command | If | For


@dataclass(frozen=True, slots=True)
class Script:
    outputs: tuple[str, ...]  # of its function line; none without one
    body: tuple[Statement, ...]
