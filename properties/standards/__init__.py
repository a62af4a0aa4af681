"""The standards: what counts as keeping a promise, and so how games add up to a verdict.

- `every_game`: the promise must hold in every game, so one game refutes it. This is the usual one.
- `most_runs`: a target that draws its forecasts may fail in a fraction δ of runs.
- `on_average`: such a target keeps the promise on average over its coins, in any fixed game.
- `batch`: the batch predictor's error may pass its bound in a fraction δ of training runs.

The last three count runs, and their *level* is the chance of a false alarm. Start reading at
`standard.py`.
"""

from perfcal.impl.errors import InputError
from perfcal.impl.performative.batch import NO_RANDOMISED_BATCH
from perfcal.properties.standards.batch import Batch
from perfcal.properties.standards.every_game import EveryGame
from perfcal.properties.standards.most_runs import MostRuns
from perfcal.properties.standards.on_average import OnAverage
from perfcal.properties.standards.standard import RunOptions, Standard
from perfcal.verify.promises.options import PromiseOptions


def standard_for(stated: PromiseOptions, runs: RunOptions) -> type[Standard]:
    """The standard that these options ask for. Options that it would pass over are refused."""
    is_batch = stated.contract == "batch"
    if is_batch and stated.draws:
        flag = "--expected" if stated.expected else "--randomised"
        raise InputError(f"the batch contract cannot take {flag}. {NO_RANDOMISED_BATCH}")
    if is_batch:
        return Batch
    if stated.expected:
        if runs.world is not None or runs.delta is not None:
            raise InputError(
                "--expected takes --level, but no --delta or --world: a mean has no runs that fail"
            )
        return OnAverage
    if runs == RunOptions() or (stated.randomised and runs.world is None):
        return MostRuns if stated.randomised else EveryGame
    raise InputError(
        "--world, --delta and --level belong to --contract batch, and the last two also to "
        "--randomised. --level also goes with --expected"
    )
