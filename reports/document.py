"""The blocks that a report is made of, so that the terminal and the page say the same thing."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from perfcal.verify.results.common import Result
from perfcal.verify.results.paper import ClaimRow, Landscape

# Control characters, marks that reverse the reading order, and what XML cannot hold.
_HARMFUL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def harmless(text: object) -> str:
    """One line of text that no terminal or parser will act on."""
    return _HARMFUL.sub(lambda found: ascii(found[0])[1:-1], str(text))


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    quiet: bool = False
    warning: bool = False


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    marked: Sequence[int] = ()
    """The rows to draw attention to."""
    keep_last: bool = False
    """When there are too many rows, show the last ones as well as the first."""
    complete: bool = False
    stacked: bool = False
    """In a terminal, the last cell is long and goes below its row."""

    def shortened(self, most: int) -> list[tuple[Sequence[str], bool]]:
        """(cells, whether marked). A row of one cell stands for those left out."""
        marked = set(self.marked)
        rows = [(row, i in marked) for i, row in enumerate(self.rows)]
        if self.complete or len(rows) <= most + 1:
            return rows
        tail = most // 2 if self.keep_last else 0
        gap = ([f"... {len(rows) - most:,} more"], False)
        return [*rows[: most - tail], gap, *rows[len(rows) - tail :]]


@dataclass(frozen=True)
class Figure:
    name: str
    data: Result | Landscape
    caption: str


@dataclass(frozen=True)
class Derivation:
    claim: ClaimRow


@dataclass(frozen=True)
class PageOnly:
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class TerminalOnly:
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    """On the page, blocks that open with a click. The terminal gives only the title."""

    title: str
    blocks: Sequence["Block"]


Block = Heading | Text | Table | Figure | Derivation | PageOnly | TerminalOnly | Folded
Blocks = Iterator[Block]
