"""A result as plain text."""

import textwrap
from collections.abc import Iterable, Iterator

from rich.cells import cell_len

from perfcal.reports import content
from perfcal.reports.content.prove import counterexample, reason
from perfcal.reports.document import (
    Block,
    Blocks,
    Derivation,
    Folded,
    Heading,
    Table,
    TerminalOnly,
    Text,
    harmless,
)
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Result
from perfcal.verify.results.paper import ClaimRow

_WIDTH = 100
_ROWS = 12


def text(result: Result, *, steps: bool = False) -> str:
    """With `steps`, each claim is shown with its derivation."""
    return _text_of(result, content.blocks(result), steps)


def opening(result: Certificate) -> str:
    """The beginning of its `text`, up to the end of its witness."""
    from perfcal.reports.content import certify

    return _text_of(result, certify.opening(result), steps=False)


def _text_of(result: Result, blocks: Iterable[Block], steps: bool) -> str:
    head, *more = f"{content.headline(result).upper()}  {result.first_line}".split("\n")
    lines = [head, *(f"  {line}" for line in more)]
    for block in _flat(blocks):
        match block:
            case Heading(title):
                lines += ["", title]
            case Text(words):
                lines += _wrapped(words, 2)
            case Table():
                lines += _table(block)
            case Folded(title):
                lines += _wrapped(f"({title}: see --html or --json)", 2)
            case Derivation(claim) if steps:
                lines += _derivation(claim)
    return "\n".join(harmless(line).rstrip() for line in lines)


def _flat(blocks: Iterable[Block]) -> Blocks:
    for block in blocks:
        yield from block.blocks if isinstance(block, TerminalOnly) else [block]


def _wrapped(words: str, indent: int) -> list[str]:
    margin = " " * indent
    wrapper = textwrap.TextWrapper(
        _WIDTH, margin, margin, break_long_words=False, break_on_hyphens=False
    )
    return [line for part in words.split("\n") for line in wrapper.wrap(harmless(part))]


def _table(table: Table) -> Iterator[str]:
    rows = [
        (list(map(harmless, row)), mark)
        for row, mark in [(table.header, False), *table.shortened(_ROWS)]
    ]
    widths = [
        max(cell_len(row[i]) for row, _ in rows if len(row) > 1) for i in range(len(table.header))
    ]
    for row, mark in rows:
        cells = [
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)
        ]
        yield ("! " if mark else "  ") + "  ".join(cells[:-1] if table.stacked else cells)
        if table.stacked and row is not rows[0][0]:
            yield from _wrapped(row[-1], min(widths[0], 8) + 6)


def _derivation(claim: ClaimRow) -> Iterator[str]:
    yield from ("", f"{claim['id']}: {claim['status']} ({claim['place']})")
    yield from _wrapped(claim["statement"], 2)
    yield from _wrapped(claim["notation"], 2)
    for number, step in enumerate(claim["steps"], 1):
        yield f"  {number:>2}. {step['name']} [{reason(step)}]"
        yield from _wrapped(step["text"], 8)
    if stated := claim.get("coq"):
        yield from ("  In Coq:", *(f"    {line}" for line in stated.split("\n")))
    if claim["witness"]:
        yield from _wrapped(counterexample(claim["witness"]), 2)
    yield from _wrapped(claim["remark"], 2)
