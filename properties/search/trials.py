"""Trials: each plays fixed inputs, and raises Broken if the target fails in one particular way."""

from collections.abc import Callable

import numpy as np

from perfcal.impl.transcript import Transcript
from perfcal.properties.search import places
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.failures import Broken, Failure, Stalled
from perfcal.properties.search.playing import replay, replay_with_probes
from perfcal.properties.targets.connection import Connection
from perfcal.verify.promises.promise import Promise
from perfcal.verify.transcripts.judgement import Judgement

Trial = Callable[[Connection, Promise, Inputs], object]

_EACH_CHANGED_UP_TO = 12
"""Rounds. Each costs a whole game, and a target that looks ahead does so from the start."""


def judged(promise: Promise, transcript: Transcript) -> Judgement:
    """The one door from the search to the judge. It returns only if the promise is kept."""
    judgement = promise.judge(transcript)
    if last := judgement.first_violation:
        forecasts = transcript.p[:last].tolist()
        raise Broken(
            Failure(
                promise.kind, Inputs.of(transcript), forecasts, comparators=judgement.comparators
            )
        )
    if judgement.first_undecided:
        where = f"round {judgement.first_undecided} of a game"
        raise Stalled(f"intervals at the highest precision cannot decide {where}")
    return judgement


def require_same(kind: str, first: Transcript, second: Transcript, rounds: int, why: str) -> None:
    if len(differing := np.nonzero(first.p[:rounds] != second.p[:rounds])[0]):
        t = int(differing[0])
        detail = f"The forecast is {first.p[t].tolist()!r}, but {second.p[t].tolist()!r} {why}."
        raise Broken(
            Failure(kind, Inputs.of(first), first.p[: t + 1].tolist(), detail, second[: t + 1])
        )


def promise_trial(connection: Connection, promise: Promise, inputs: Inputs) -> None:
    judged(promise, replay(connection, inputs))


def valid_trial(connection: Connection, promise: Promise, inputs: Inputs) -> None:
    replay(connection, inputs)


REPLAYED = "when a new instance plays the same rounds. Look for randomness or shared state"


def replay_trial(connection: Connection, promise: Promise, inputs: Inputs) -> None:
    require_same(
        "replay", replay(connection, inputs), replay(connection, inputs), len(inputs), REPLAYED
    )


def purity_trial(connection: Connection, promise: Promise, inputs: Inputs) -> None:
    plain = replay_with_probes(connection, inputs, None)
    probes = Inputs(np.roll(inputs.x, -1, axis=0), inputs.y)
    try:
        probed = replay_with_probes(connection, inputs, probes)
    except Broken as broken:
        failure = broken.failure
        detail = f"With extra calls to predict: {failure.detail}"
        raise Broken(Failure("probed-crash", inputs, [*failure.p[:-1], None], detail)) from None
    if (plain.p != probed.p).any():
        again = replay_with_probes(connection, inputs, None)
        require_same("replay", plain, again, len(inputs), REPLAYED)
    why = "when predict is also asked about the next round's x, before and after each forecast"
    require_same("purity", plain, probed, len(inputs), why)


_LAST_DIGITS = 1e-12
_ONLY_ROUNDING = (
    "the last digits of some forecasts depend on outcomes not yet seen. That usually comes from "
    "rounding, as when cumsum(y) - y stands for the sum of the earlier outcomes. A last digit can "
    "still carry the outcome, so leave it out of the sum"
)


def lookahead_trial(connection: Connection, promise: Promise, inputs: Inputs) -> None:
    """Change the outcomes from a round on: each of the first rounds, the middle, and the last."""
    plain, size = replay(connection, inputs), len(inputs)
    farthest = places.opposite(connection.rules.outcomes, inputs.y)
    is_in_last_digits = False
    later = {size // 4, size // 2, max(size - 2, 0), size - 1}
    for t in sorted({*range(min(size, _EACH_CHANGED_UP_TO)), *later}):
        y = np.concatenate([inputs.y[:t], farthest[t:]])
        changed = replay(connection, Inputs(inputs.x, y))
        blind = t + 1 + connection.rules.delay  # the forecasts that come before the change is told
        if (plain.p[:blind] == changed.p[:blind]).all():
            continue
        require_same("replay", plain, replay(connection, inputs), size, REPLAYED)
        rounding = _LAST_DIGITS * np.ptp(connection.rules.outcomes.entries.ends)
        if np.allclose(plain.p[:blind], changed.p[:blind], rtol=_LAST_DIGITS, atol=rounding):
            is_in_last_digits = True
        else:
            why = f"when only the outcomes from round {t + 1} on are changed"
            require_same("lookahead", plain, changed, blind, why)
    if is_in_last_digits:
        raise Stalled(_ONLY_ROUNDING)


TRIALS: dict[str, Trial] = {
    "range": valid_trial,
    "crash": valid_trial,
    "replay": replay_trial,
    "purity": purity_trial,
    "probed-crash": purity_trial,
    "lookahead": lookahead_trial,
}
"""For each kind of fault in a target's conduct. Any other kind is that of its promise."""
