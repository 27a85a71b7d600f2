"""Splitting MATLAB text into tokens, with a fast lane for rows of plain data."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_TOKENS = 1_000_000  # rows of plain numbers or names do not count

_TOKEN = re.compile(
    r"""
    (?P<gap>(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%\#][^\n]*+)*+)
    (?: (?P<number>(?:[0-9]++(?:\.(?![*/^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?)
      | (?P<name>[A-Za-z][A-Za-z0-9_]*+)
      | (?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^<>=~!&|:;,.()\[\]{}'"\n])
      | (?P<eof>\Z)
      | (?P<other>.))
    """,
    re.VERBOSE,
)
_STRINGS = {"'": re.compile(r"'(?:[^'\n]|'')*+'"), '"': re.compile(r'"(?:[^"\n]|"")*+"')}
_BLOCK_MARK = re.compile(r"\n[^\S\n]*+[%#]([{}])[^\S\n]*+(?=\n|\Z)")
# Short runs, so that one odd row sends only its neighbours through the slow lane.
_NUMBER_ROWS = re.compile(r"(?:[-+0-9.eEIinfNa \t,]*+(?:;|(?:%[^\n]*+)?\n)){1,1000}+")
_COMMENT = re.compile(r"%[^\n]*")
_LOST_VALUE = re.compile(r",[ \t]*+,")
_NAME_ROW = re.compile(r"\s*+'((?:[^'\n]|'')*+)'[ \t]*+[;\n]")
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class ScriptError(Exception):
    """MATLAB text was refused. `offset` is the place in the text, once it is known."""

    def __init__(self, cause: str, offset: int | None = None) -> None:
        super().__init__(cause)
        self.offset = offset


class Token(NamedTuple):
    kind: str  # "number", "name", "string", "eof", or the symbol itself
    text: str
    start: int
    spaced: bool  # inside brackets, a space before a token can start a new element


def blank_block_comments(text: str) -> str:
    """Empty the lines from each `%{` to its `%}`. Line numbers stay as they were."""
    padded = "\n" + text
    pieces, kept_from, opened = [], 0, []
    for mark in _BLOCK_MARK.finditer(padded):
        if mark[1] == "{":
            opened.append(mark.start())
        elif opened:
            start = opened.pop()
            if not opened:
                pieces += [padded[kept_from:start], "\n" * padded.count("\n", start, mark.end())]
                kept_from = mark.end()
    if opened:
        raise ScriptError("this block comment is never closed. Add its %} line.", opened[0])
    return "".join([*pieces, padded[kept_from:]])[1:]


class Scanner:
    """Holds the current `token` and the brackets that are open at it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.token = Token("\n", "", 0, False)
        self._open: list[Token] = []
        self._count = 0
        self._slow_until = 0
        self.advance()

    def advance(self) -> Token:
        """Move to the next token, and return the one that was current."""
        last = self.token
        if last.kind in _CLOSERS:
            self._open.append(last)
        elif last.kind in (")", "]", "}") and self._open:
            self._open.pop()
        self.token = self._scan(last)
        return last

    @property
    def in_brackets(self) -> bool:
        """Whether spaces separate elements here."""
        return bool(self._open) and self._open[-1].kind != "("

    @property
    def following(self) -> str:
        """The character after the current token."""
        end = self.token.start + len(self.token.text)
        return self.text[end : end + 1]

    def number_rows(self) -> NDArray[Any] | None:
        """Take a run of rows of plain numbers, if one starts at the current token."""
        start = self.token.start
        if start < self._slow_until or not (run := _NUMBER_ROWS.match(self.text, start)):
            return None
        self._slow_until = run.end()
        plain = _COMMENT.sub("", run[0])
        lines = plain.replace(",", " ").replace(";", "\n")
        if lines.isspace() or _LOST_VALUE.search(plain):
            return None
        try:
            rows = np.loadtxt(lines.split("\n"), ndmin=2, comments=None)
        except ValueError:
            return None
        self._resume(run.end())
        return rows

    def name_rows(self) -> NDArray[Any] | None:
        """Take a run of rows that hold one quoted name each."""
        names, end = [], self.token.start
        while row := _NAME_ROW.match(self.text, end):
            names.append(row[1].replace("''", "'"))
            end = row.end()
        if not names:
            return None
        self._resume(end)
        return np.array(names, dtype=object).reshape(-1, 1)

    def _resume(self, offset: int) -> None:
        self.token = self._scan(Token("\n", "", offset, False))

    def _scan(self, last: Token) -> Token:
        found = _TOKEN.match(self.text, last.start + len(last.text))
        assert found and found.lastgroup  # the pattern's last branch takes any character
        kind, start, spaced = found.lastgroup, found.end("gap"), bool(found["gap"])
        text = found[kind]
        self._count += 1
        if self._count > MAX_TOKENS:
            raise ScriptError(
                f"the file has over {MAX_TOKENS:,} words outside plain rows of numbers. "
                "Load it in MATLAB or Octave and write it out with savecase.",
                start,
            )
        if kind == "other":
            raise ScriptError(f"cannot read the character {text!r}. Correct or remove it.", start)
        if kind == "eof" and self._open:
            opener = self._open[-1]
            raise ScriptError(
                f"the file ends before this '{opener.kind}' is closed. It may be cut short: "
                f"copy it again, or add the '{_CLOSERS[opener.kind]}'.",
                opener.start,
            )
        follows_value = last.kind in ("number", "name", ")", "]", "}", "'", ".'")
        transposes = text == "'" and follows_value and not (spaced and self.in_brackets)
        if text in _STRINGS and not transposes:
            if not (string := _STRINGS[text].match(self.text, start)):
                raise ScriptError("a quoted text is never closed. Add the closing quote.", start)
            return Token("string", string[0], start, spaced)
        return Token(text.replace("!", "~") if kind == "symbol" else kind, text, start, spaced)
