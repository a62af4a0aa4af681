"""What the report of each command says, whichever way it is then shown.

Each command has a module whose `blocks` turns its result into text, tables and figures. Start at
`recheck.py`, the shortest. `evidence.py` has the parts that several commands share.
"""

from collections.abc import Callable
from typing import Any

from perfcal.reports.content import audit, certify, check, measure, prove, recheck, simulate
from perfcal.reports.document import Block, Blocks
from perfcal.verify.results.common import Result

_BY_COMMAND: dict[str, Callable[[Any], Blocks]] = {
    "audit": audit.blocks,
    "certify": certify.blocks,
    "check": check.blocks,
    "measure": measure.blocks,
    "prove": prove.blocks,
    "recheck": recheck.blocks,
    "simulate": simulate.blocks,
}


def blocks(result: Result) -> list[Block]:
    return list(_BY_COMMAND[result.command](result))


def headline(result: Result) -> str:
    """A refuted claim can be just what was expected, and "holds" would misdescribe it."""
    expected = result.command == "prove" and result.verdict == "holds"
    return "checked" if expected else result.verdict
