"""The standards of proof: how games add up to a verdict."""

from perfcal.impl.errors import InputError
from perfcal.impl.performative.batch import NO_RANDOMISED_BATCH
from perfcal.properties.standards.batch import Batch
from perfcal.properties.standards.every_game import EveryGame
from perfcal.properties.standards.most_runs import MostRuns
from perfcal.properties.standards.standard import Standard
from perfcal.verify.results.common import Json

STANDARDS: list[type[Standard]] = [Batch, MostRuns, EveryGame]
"""The first that applies is used."""


def standard_for(given: Json) -> type[Standard]:
    if Batch.applies(given) and MostRuns.applies(given):
        raise InputError(f"the batch contract cannot take --randomised. {NO_RANDOMISED_BATCH}")
    chosen = next(one for one in STANDARDS if one.applies(given))
    if any(name in given and name not in chosen.takes for one in STANDARDS for name in one.takes):
        raise InputError(
            "--world, --delta and --level belong to --contract batch, and the last two also to "
            "--randomised"
        )
    return chosen
