"""Naming the flag that would explain a failure, for a target that made another promise."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from perfcal.impl.language.formula import jumps_in_p
from perfcal.properties.hunting.adversaries import Phase
from perfcal.properties.hunting.games import Broken, Failure, Stalled, play
from perfcal.properties.hunting.settings import Settings
from perfcal.verify.transcripts.contracts import Regret

_LATER = 1000
_RULES = ("contrarian", "ones", "zeros", "separable")


def hints(settings: Settings, failure: Failure) -> Iterator[str]:
    under = "" if settings.name == "regret" else " with --contract regret"
    random = f"If it draws its forecasts at random, try --randomised{under}."
    alternating = "If each predict must be followed by its update, try --alternating."
    last = failure.p[-1]
    match failure.kind:
        case "replay":
            yield random
        case "purity":
            yield from (alternating, random)
        case "probed-crash":
            yield alternating
        case "range" if last is not None and abs(last) < float("inf") and not settings.quantile:
            yield f"If it tracks a quantile, and may leave [0, 1], try --quantile Q{under}."
        case "crash" if len(failure.p) > 8 and not settings.horizon:
            rounds = len(failure.p) - 1
            yield f"If it is built for one length, try --horizon {rounds}{under}, or --max-rounds."
        case "regret":
            if jumps_in_p(settings.regret.tests.formulas):
                yield (
                    "These tests jump in p, and such a bound cannot be kept against outcomes that "
                    f"see the forecast. {random}"
                )
            if not settings.horizon and _recovers(settings, settings.regret, failure):
                yield (
                    "Longer games ended within the bound. If it is promised only at one round, try "
                    "--horizon N."
                )


def _recovers(settings: Settings, contract: Regret, failure: Failure) -> bool:
    """Whether an early violation is gone by the end of a few long games, itself repeated too."""
    rounds = settings.limited(_LATER)
    if 4 * len(failure.p) > rounds:
        return False
    at_the_end = replace(contract, horizon=rounds)
    with settings.connect() as target, suppress(Broken, Stalled):
        again = failure.script.only([t % len(failure.p) for t in range(rounds)]).player()
        plain = [settings.player([Phase(rounds, rule, "boundary")], 0) for rule in _RULES]
        turn = [
            Phase(rounds // 2, "zeros", "boundary"),
            Phase(rounds - rounds // 2, "ones", "boundary"),
        ]
        for player in (again, settings.player(turn, 0), *plain):
            record = play(target, player, 1.0)
            if len(record) < rounds or at_the_end.judge(record).verdict != "holds":
                return False
        return True
    return False
