"""Filling in a promise's abbreviations, before anything else reads its syntax tree.

Each use gets a copy of the definition. So the rest of the parser sees the tree that it would see
had the user written the promise out, and nothing that it learns at one use can reach another.
"""

import ast
from collections.abc import Mapping
from copy import copy

Uses = dict[ast.expr, ast.Name]
"""For each copy of a definition, the name that stood in its place."""


def filled_in(root: ast.expr, definitions: Mapping[str, ast.expr]) -> tuple[ast.expr, Uses]:
    """A copy keeps the definition's place in the text, so that errors point to what was typed."""
    uses: Uses = {}
    holder = ast.Expression(root)
    waiting: list[ast.AST] = [holder]  # not recursion: a + b + c + ... is as deep as it is long

    def copied(child: object) -> object:
        if not isinstance(child, ast.AST):
            return child
        meaning = child
        while (
            isinstance(meaning, ast.Name)
            and isinstance(meaning.ctx, ast.Load)
            and meaning.id in definitions
        ):
            meaning = definitions[meaning.id]
        fresh = copy(meaning)
        if meaning is not child and isinstance(fresh, ast.expr) and isinstance(child, ast.Name):
            uses[fresh] = child
        waiting.append(fresh)
        return fresh

    while waiting:
        parent = waiting.pop()
        for name, value in list(ast.iter_fields(parent)):
            children = list(map(copied, value)) if isinstance(value, list) else copied(value)
            setattr(parent, name, children)
    return holder.body, uses
