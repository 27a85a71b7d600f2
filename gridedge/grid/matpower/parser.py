"""Parsing the MATLAB that case files use. Anything else is refused at its place."""

from __future__ import annotations

import numpy as np

from gridedge.grid.matpower import tree
from gridedge.grid.matpower.tokens import Scanner, ScriptError, Token
from gridedge.grid.matpower.values import SAVECASE

MAX_DEPTH = 40

_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_LEVEL = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_SEPARATORS = ("\n", ";", ",")
_BLOCK_ENDS = ("end", "endif", "endfor", "endfunction", "else", "elseif", "function")
_NOT_EVALUATED = ("while", "switch", "try", "global", "persistent", "parfor", "break", "continue")


def parse(text: str) -> tree.Script:
    """Parse a function file or a script, from which block comments were removed."""
    return _Parser(text).script()


class _Parser(Scanner):
    _depth = 0

    def script(self) -> tree.Script:
        self._skip_separators()
        outputs = self._function_line() if self._take("function") else ()
        body = self._block()
        if outputs and (self._take("end") or self._take("endfunction")):
            self._skip_separators()
        if self.token.text == "function":
            raise ScriptError(
                f"cannot evaluate a file with a second function. {SAVECASE}", self.token.start
            )
        if self.token.kind != "eof":
            raise self._unexpected()
        return tree.Script(outputs, body)

    def _function_line(self) -> tuple[str, ...]:
        start = self.token.start
        targets = _targets(self._postfix())
        if not self._take("=") or not all(isinstance(t, tree.Name) for t in targets):
            raise ScriptError("the function returns no case. Write 'function mpc = name'.", start)
        # The name is skipped whole: savecase copies it from the file name, whatever that holds.
        while self.token.kind not in (*_SEPARATORS, "(", "eof"):
            self.advance()
        if self._take("("):
            self._arguments(")")
        return tuple(target.name for target in targets if isinstance(target, tree.Name))

    def _block(self) -> tuple[tree.Statement, ...]:
        self._descend()
        statements = []
        self._skip_separators()
        while self.token.kind != "eof" and self.token.text not in _BLOCK_ENDS:
            statements.append(self._statement())
            if self.token.kind not in (*_SEPARATORS, "eof") and self.token.text not in _BLOCK_ENDS:
                raise self._unexpected()
            self._skip_separators()
        self._depth -= 1
        return tuple(statements)

    def _statement(self) -> tree.Statement:
        first = self.token
        if self._take("if"):
            return self._if(first)
        if self._take("for"):
            variable = self._expect("name").text
            self._expect("=")
            loop = tree.For(variable, self._expression(), self._block(), first.start)
            self._close(first)
            return loop
        if self._take("define_constants") or self._take("return"):
            if self._take("("):
                self._expect(")")
            return tree.Command(first.text, first.start)
        if first.text not in _NOT_EVALUATED:
            targets = _targets(self._expression())
            if self._take("="):
                return tree.Assignment(targets, self._expression(), first.start)
        line = self.text[first.start : first.start + 40].partition("\n")[0].strip()
        raise ScriptError(
            f"cannot evaluate {line!r}: only assignments, 'if' and 'for' are understood. "
            f"If it changes no data, remove it. {SAVECASE}",
            first.start,
        )

    def _if(self, first: Token) -> tree.If:
        condition, then, branch = self._expression(), self._block(), self.token
        if self._take("elseif"):
            self._descend()
            chained = self._if(branch)
            self._depth -= 1
            return tree.If(condition, then, (chained,), first.start)
        otherwise = self._block() if self._take("else") else ()
        self._close(first)
        return tree.If(condition, then, otherwise, first.start)

    def _close(self, first: Token) -> None:
        if not any(self._take(word) for word in ("end", "endif", "endfor")):
            raise ScriptError(f"this '{first.text}' has no 'end'. Add it.", first.start)

    def _expression(self, lowest: int = 0) -> tree.Expression:
        left = self._signed()
        while (level := _LEVEL.get(self.token.kind, -1)) >= lowest and not self._starts_element():
            symbol = self.advance().kind
            operands = [left, self._expression(level + 1)]
            if symbol == ":" and self._take(":"):
                operands.append(self._expression(level + 1))
            left = tree.Operation(symbol, tuple(operands))
        return left

    def _starts_element(self) -> bool:
        """Tell [1 -2] from [1 - 2], and [a (1)] from [a(1)]."""
        if not (self.token.spaced and self.in_brackets):
            return False
        kind = self.token.kind
        return kind in ("(", "{") or (kind in ("+", "-") and not self.following.isspace())

    def _signed(self, exponent: bool = False) -> tree.Expression:
        """Parse signs and powers: -2^2 is -4, 2^-1 is 0.5 and 2^3^2 is 64."""
        self._descend()
        value: tree.Expression
        if self.token.kind in ("+", "-", "~"):
            symbol = self.advance().kind
            if symbol == "~" and self.token.kind in (",", "]"):
                value = tree.Name("~")
            else:
                value = tree.Operation(symbol, (self._signed(exponent),))
        else:
            value = self._postfix()
            while not exponent and self.token.kind in ("^", ".^", "'", ".'"):
                symbol = self.advance().kind
                if "^" in symbol:
                    value = tree.Operation(symbol, (value, self._signed(exponent=True)))
                else:
                    value = tree.Operation("'", (value,))
        self._depth -= 1
        return value

    def _postfix(self) -> tree.Expression:
        value = self._primary()
        while isinstance(value, tree.Name | tree.Field | tree.Index) and not self._starts_element():
            if self._take("."):
                value = tree.Field(value, self._expect("name").text)
            elif self._take("("):
                value = tree.Index(value, self._arguments(")"), braces=False)
            elif self._take("{"):
                value = tree.Index(value, self._arguments("}"), braces=True)
            else:
                break
        return value

    def _primary(self) -> tree.Expression:
        if self.token.kind not in ("number", "string", "name", "(", "[", "{"):
            raise self._unexpected()
        token = self.advance()
        match token.kind:
            case "number":
                return tree.Literal(np.array([[float(token.text.lower().replace("d", "e"))]]))
            case "string":
                quote = token.text[0]
                return tree.Literal(token.text[1:-1].replace(quote * 2, quote))
            case "name":
                return tree.Name(token.text)
            case "(":
                inner = self._expression()
                self._expect(")")
                return inner
        return self._brackets(token)

    def _arguments(self, closer: str) -> tuple[tree.Expression, ...]:
        arguments: list[tree.Expression] = []
        while not self._take(closer):
            if arguments:
                self._expect(",")
            arguments.append(tree.Name(":") if self._take(":") else self._expression())
        return tuple(arguments)

    def _brackets(self, opener: Token) -> tree.Brackets:
        braces = opener.kind == "{"
        closer, rows = "}" if braces else "]", []
        while not self._take(closer):
            if self._take("\n") or self._take(";"):
                continue
            start = self.token.start
            plain = self.name_rows() if braces else self.number_rows()
            rows.append(tree.Row(self._row(opener, closer) if plain is None else plain, start))
        return tree.Brackets(tuple(rows), braces)

    def _row(self, opener: Token, closer: str) -> tuple[tree.Expression, ...]:
        items = []
        while self.token.kind not in ("\n", ";", closer):
            items.append(self._expression())
            if self.token.kind == "=":
                raise ScriptError(
                    f"this '{opener.kind}' is not closed before the next statement. "
                    f"Add its '{closer}'.",
                    opener.start,
                )
            if not (self._take(",") or self.token.spaced or self.token.kind in ("\n", ";", closer)):
                raise self._unexpected()
        return tuple(items)

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise ScriptError(
                f"this is nested over {MAX_DEPTH} deep. Simplify it.", self.token.start
            )

    def _skip_separators(self) -> None:
        while self.token.kind in _SEPARATORS:
            self.advance()

    def _take(self, text: str) -> bool:
        """Step over the current token if it is this symbol or keyword."""
        if found := self.token.text == text:
            self.advance()
        return found

    def _expect(self, kind: str) -> Token:
        if self.token.kind != kind:
            raise self._unexpected()
        return self.advance()

    def _unexpected(self) -> ScriptError:
        token = self.token
        if token.kind == "eof":
            cause = "the file ends within a statement. It may be cut short: copy it again."
        else:
            what = "the end of the line" if token.kind == "\n" else repr(token.text[:40])
            cause = f"did not expect {what} here. Correct the line."
        return ScriptError(cause, token.start)


def _targets(left: tree.Expression) -> tuple[tree.Expression, ...]:
    match left:
        case tree.Brackets(rows=(tree.Row(items=tuple() as items),), braces=False):
            return items
    return (left,)
