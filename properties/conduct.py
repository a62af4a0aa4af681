"""What every target must do, whatever it promises: one function each, and one list of them."""

from collections.abc import Callable
from contextlib import nullcontext

from perfcal.properties.search import trials
from perfcal.properties.search.adversaries.inputs import Inputs
from perfcal.properties.search.adversaries.interface import Length
from perfcal.properties.search.adversaries.long_games import LongGame
from perfcal.properties.search.adversaries.phases import Phase, clipped
from perfcal.properties.search.failures import Broken, Stalled
from perfcal.properties.search.hunt import Hunt
from perfcal.properties.search.places import FEATURE_STYLES
from perfcal.properties.search.playing import play, replay
from perfcal.properties.search.repertoire import Repertoire
from perfcal.properties.search.runner import Runner
from perfcal.properties.targets.worker.outcome_rules import OUTCOMES
from perfcal.verify.results.json_limits import most_listed_rounds

_LIVELY_GAMES = (LongGame("features", 18), LongGame("steady", 12), LongGame("regimes", 160))
"""Short ones come first, so that a plain fault gets a short witness."""

_ROUNDS_A_STYLE = 4
"""Each rule for outcomes meets two styles of features for this long. Bad forecasts come early."""


def _lively_inputs(hunt: Hunt, game: LongGame, portion: float) -> Inputs:
    """The first game must outlast any delay, however slow the target is."""
    adversary, delay = hunt.long_game(*game), hunt.settings.rules.delay
    with hunt.without_limit() if delay and game == _LIVELY_GAMES[0] else nullcontext():
        return Inputs.of(hunt.play(adversary, portion))


def _attempt(hunt: Hunt, trial: trials.Trial, games: int) -> None:
    """Run a trial, which itself plays about that many games, on the inputs of each lively game."""
    for kind, rounds in _LIVELY_GAMES:
        inputs = _lively_inputs(hunt, LongGame(kind, rounds), portion=1 / (games + 1))
        trial(hunt.connection, hunt.settings.promise, inputs)


def forecasts_are_valid(hunt: Hunt) -> None:
    """Every valid input gets a forecast in its range: no NaN, exception or death."""
    if hunt.settings.rules.delay:  # the games below may end before any update
        _lively_inputs(hunt, _LIVELY_GAMES[0], portion=1.0)
    for i, rule in enumerate(OUTCOMES):
        phases = [
            Phase(_ROUNDS_A_STYLE, rule, FEATURE_STYLES[(i + j) % len(FEATURE_STYLES)])
            for j in (0, 2)
        ]
        phases = clipped(phases, hunt.settings.limited(2 * _ROUNDS_A_STYLE))
        hunt.play(hunt.settings.adversary(phases, hunt.seed()))


def replays_identically(hunt: Hunt) -> None:
    """A new instance gives the same forecasts for the same rounds."""
    _attempt(hunt, trials.replay_trial, games=2)


def replays_a_long_game(hunt: Hunt) -> None:
    """The rest of `replays_identically`: noise may begin only when a buffer fills, for one."""
    settings, delay = hunt.settings, hunt.settings.rules.delay
    longest = max(game.rounds for game in settings.long_games)
    # Its witness would hold two games, and only one can be packed.
    rounds = min(
        longest, settings.budget.overtime, most_listed_rounds(settings.rules.width) - delay
    )
    adversary = hunt.long_game("regimes", rounds)
    moves = Repertoire(settings, hunt.rng)
    Runner(hunt, moves.table).weigh(moves.plain)  # so that a count ends the game, not the clock
    hunt.allow_counted(settings.budget.seconds)
    first = hunt.play(adversary, portion=1 / 2)
    if settings.target.shows_forecasts:  # the adversary gives the same inputs until p differs
        second = play(hunt.connection, adversary, length=Length(len(first))).transcript
    else:
        second = replay(hunt.connection, Inputs.of(first))
    trials.require_same("replay", first, second, len(first), trials.REPLAYED)


def predict_changes_nothing(hunt: Hunt) -> None:
    """Extra calls to predict change no later answer."""
    _attempt(hunt, trials.purity_trial, games=4)


def never_looks_ahead(hunt: Hunt) -> None:
    """No forecast depends on its own outcome or a later one."""
    try:
        _attempt(hunt, trials.lookahead_trial, games=8)
    except Broken as broken:  # coins that ignore the seed leave nothing to compare
        if not (hunt.settings.spec.randomised and broken.failure.kind == "replay"):
            raise
        raise Stalled(
            "a sequence target that ignores the seed cannot be shown not to look ahead: draw from "
            "random or numpy.random, or use the online style"
        ) from None


def conduct(
    style: str | None, *, randomised: bool, alternating: bool
) -> list[Callable[[Hunt], None]]:
    """The checks that apply to a target of this style."""
    chosen: list[Callable[[Hunt], None]] = [forecasts_are_valid]
    if not randomised:
        chosen.append(replays_identically)
    if style == "sequence":
        chosen.append(never_looks_ahead)
    elif not (alternating or randomised):
        chosen.append(predict_changes_nothing)
    return chosen
