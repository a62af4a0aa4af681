"""A user's text, its syntax tree, and errors that point into it."""

import ast
import re
import warnings
from collections import Counter
from typing import NoReturn

from perfcal.impl.errors import InputError
from perfcal.impl.language import missing
from perfcal.impl.language.abbreviations import Uses, filled_in
from perfcal.impl.language.dialects import RESERVED, Dialect
from perfcal.impl.language.limits import MAX_FILLED_IN, MAX_LENGTH, MAX_NESTING

_RESPELT = {"^": "**", "−": "-", "≤": "<=", "≥": ">="}
_MEANINGLESS = re.compile(r"[^A-Za-z0-9_ .,()\[\]:;=!+*/<>-]")

_SHOWN_BEFORE, _SHOWN_AFTER = 50, 40
"""Characters around the place of an error, so that its line fits a terminal."""

Place = ast.expr | ast.stmt | ast.keyword | tuple[int, int]
"""A part of the text: a node, or its first column and the one after its last."""


class Source:
    """`root` is the text's one expression, with any abbreviations filled in."""

    def __init__(self, text: str, dialect: Dialect) -> None:
        self.what = dialect.name
        self.abbreviations: dict[str, ast.expr] = {}
        self.uses: Uses = {}
        self._sizes: dict[str, int] = {}
        if len(text) > MAX_LENGTH:
            limit = f"the limit is {MAX_LENGTH:,}"
            raise InputError(f"bad {self.what}: {len(text):,} characters; {limit}")
        self.text = " ".join(text.split()).translate(str.maketrans(_RESPELT))
        if not self.text:
            raise InputError(f"bad {self.what}: it is empty")
        if odd := _MEANINGLESS.search(self.text):
            problem = f"the character {odd.group()!r} has no meaning"
            advice = missing.CHARACTERS.get(odd.group())
            self.fail(odd.span(), f"{problem}. {advice}" if advice else problem)
        try:
            with warnings.catch_warnings(action="ignore"):
                if dialect.over_rounds:
                    self.root = self._after_abbreviations(ast.parse(self.text).body)
                else:
                    self.root = ast.parse(self.text, mode="eval").body
        except SyntaxError as error:
            column = (error.offset or len(self.text) + 1) - 1
            self.fail((column, column + 1), error.msg)
        except (RecursionError, MemoryError):
            self.require_shallow((0, 1), MAX_NESTING + 1)

    def _after_abbreviations(self, statements: list[ast.stmt]) -> ast.expr:
        *definitions, last = statements or [ast.Pass()]
        seen: Counter[str] = Counter()
        for definition in definitions:
            match definition:
                case ast.Assign([ast.Name(name) as target], value):
                    nodes = ast.walk(definition)
                    seen.update(node.id for node in nodes if isinstance(node, ast.Name))
                    if name in RESERVED:
                        self.fail(target, f"the name {name} is taken: choose another")
                    if seen[name] > 1:
                        self.fail(target, f"define {name} once, before it is used")
                    self.abbreviations[name], self._sizes[name] = value, self.size(value)
                case _:
                    self.fail(definition, "only abbreviations, as in r = y - p; may come first")
        if not isinstance(last, ast.Expr):
            self.fail((len(self.text) - 1, len(self.text)), "it must end with an expression")
        self.size(last.value)
        root, self.uses = filled_in(last.value, self.abbreviations)
        return root

    def size(self, node: ast.expr) -> int:
        """Its count of terms with the abbreviations filled in, found without filling them in."""
        terms = (term for term in ast.walk(node) if isinstance(term, ast.expr))
        size = sum(self._sizes.get(t.id, 1) if isinstance(t, ast.Name) else 1 for t in terms)
        if size > MAX_FILLED_IN:
            self.fail(node, f"filled in, this passes the limit of {MAX_FILLED_IN:,} terms")
        return size

    def fail(self, place: Place, problem: str) -> NoReturn:
        start, stop = (
            place if isinstance(place, tuple) else (place.col_offset, place.end_col_offset)
        )
        left = max(0, start - _SHOWN_BEFORE)
        marks = " " * (start - left) + "^" * max(1, min((stop or 0) - start, _SHOWN_AFTER))
        shown = self.text[left : start + _SHOWN_AFTER]
        raise InputError(f"bad {self.what}: {problem}\n  {shown}\n  {marks}")

    def require_shallow(self, place: Place, depth: int) -> None:
        if depth > MAX_NESTING:
            self.fail(place, f"nested deeper than the limit of {MAX_NESTING}")

    def has_name(self, name: str) -> bool:
        return any(isinstance(node, ast.Name) and node.id == name for node in ast.walk(self.root))

    def text_of(self, node: ast.expr) -> str:
        """For a use of an abbreviation, this is the text of its definition."""
        return self.text[node.col_offset : node.end_col_offset]

    def as_typed(self, node: ast.expr) -> str:
        """For a use of an abbreviation, this is its name."""
        return self.text_of(self.uses.get(node, node))


def operands(node: ast.expr, *kinds: type[ast.operator]) -> list[tuple[bool, ast.expr]]:
    """Those of a run like a + b − c, each with whether it is subtracted or divided by.

    A run is one level of nesting however long it is. Any other node is its own one operand.
    """
    later = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, kinds):
        later.append((isinstance(node.op, ast.Sub | ast.Div), node.right))
        node = node.left
    return [(False, node), *reversed(later)]


def called_name(node: ast.AST) -> str | None:
    """f, if the node is a call f(...)."""
    match node:
        case ast.Call(ast.Name(name)):
            return name
    return None
