"""Having a Python target's own process play whole games, which saves a trip a round.

The worker only says that a game failed. The caller then plays it round by round, which shows how.
"""

import base64
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perfcal.impl.spaces import UNIT
from perfcal.impl.transcript import Floats, TranscriptArray
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import BaseAdversary, as_rounds
from perfcal.properties.search.adversaries.phases import Adversary, laid_out
from perfcal.properties.search.adversaries.scripts import (
    MoveTable,
    ScriptArray,
    fixed_response,
    is_fixed,
)
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.worker.messages import Scripts
from perfcal.verify.promises import many_rounds
from perfcal.verify.promises.rules import Rules


class WrittenGames(NamedTuple):
    """Games of one length, ready to be sent."""

    request: Scripts
    scripts: ScriptArray
    x: Floats
    """Of each move."""
    y: Floats
    """Of each move, with a column for each entry. It is NaN where it depends on the forecast."""


class PlayedGames(NamedTuple):
    """Either array may be empty."""

    whole: TranscriptArray
    unfinished: TranscriptArray
    """What was played of the next game, if time ran out or it `failed`."""
    failed: bool
    weight: tuple[float, float, float]


def _encoded(array: NDArray[np.generic], kind: str) -> str:
    return base64.b64encode(array.astype(kind).tobytes()).decode()


def _request(scripts: ScriptArray) -> Scripts:
    rounds, text = scripts.shape[1], _encoded(scripts, "<i4")
    return {"moves": [], "rounds": rounds, "scripts": text, "seeds": [], "weighed_rounds": 0}


def written_scripts(table: MoveTable, scripts: ScriptArray, rules: Rules) -> WrittenGames:
    moves, responses, renumbered = table.for_worker(scripts)
    y = np.full((len(moves), rules.outcomes.length or 1), np.nan)
    for row, response in zip(y, responses, strict=True):
        if is_fixed(response):
            row[:] = response.answering(rules)(0.0)
    request = _request(renumbered)
    request["moves"] = moves
    return WrittenGames(request, renumbered, np.array([move[0] for move in moves]), y)


def written_game(adversary: BaseAdversary, rules: Rules, most_rounds: float) -> WrittenGames | None:
    """The adversary's game, unless it is of a kind that must be played round by round."""
    if isinstance(adversary, Inputs) and len(adversary):
        inputs, table = adversary.only(slice(int(min(len(adversary), most_rounds)))), MoveTable()
        moves, places = inputs.distinct_moves()
        numbers = [table.add(x, fixed_response(rules, y)) for x, y in moves]
        return written_scripts(table, np.array(numbers, np.int32)[None, places], rules)
    is_unit = not rules.has_vectors and rules.outcomes.entries.ends == UNIT.ends
    if isinstance(adversary, Adversary) and is_unit:
        x, phases, chances = laid_out(adversary)
        script = np.arange(min(len(x), most_rounds), dtype=np.int32)[None]
        request = _request(script)
        request["in_phases"] = {
            "phases": phases,
            "chances": _encoded(chances, "<f8"),
            "binary": adversary.binary,
            "x": _encoded(x, "<f8"),
        }
        return WrittenGames(request, script, x, np.full((len(x), 1), np.nan))
    return None


def play_in_worker(
    connection: Connection,
    games: WrittenGames,
    seconds: float,
    seeds: list[int],
    weighed_rounds: int = 0,
) -> PlayedGames:
    """Raises Died or TimedOut if the worker does not answer."""
    request: Scripts = {**games.request, "seeds": seeds, "weighed_rounds": weighed_rounds}
    reply, rules = connection.play(request, games.scripts.size, seconds), connection.rules
    p, answers = (np.frombuffer(base64.b64decode(text), "<f8") for text in (reply["p"], reply["y"]))
    p, failed = as_rounds(rules.forecasts, p), reply["failed"]
    if rules.forecasts.length:  # the worker tests only numbers against their range
        p = many_rounds.as_judged(rules, p)
        if (outside := many_rounds.outside(rules.forecasts, p)).any():
            p, failed = p[: outside.argmax()], True
    chosen = np.frombuffer(base64.b64decode(reply["moves"]), "<i4")
    moves = (chosen if len(chosen) else games.scripts.ravel())[: len(p)]
    x, y = games.x.take(moves, axis=0), games.y.take(moves, axis=0)
    is_answer = np.isnan(y)
    y[is_answer] = answers[: is_answer.sum()]
    y = as_rounds(rules.outcomes, y)
    shape = len(p) // games.scripts.shape[1], games.scripts.shape[1]
    end = shape[0] * shape[1]
    whole = TranscriptArray(*(each[:end].reshape(*shape, *each.shape[1:]) for each in (x, p, y)))
    unfinished = TranscriptArray(x[None, end:], p[None, end:], y[None, end:])
    return PlayedGames(whole, unfinished, failed, reply["weight"])
