"""A promise that the user writes out: inequalities between sums over the rounds."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Self

from perfcal.impl.errors import InputError
from perfcal.impl.language.clauses import Clause, allowance, has_sum
from perfcal.impl.language.formula import RESIDUAL, Apply, Formula, Named, outline
from perfcal.impl.language.kernel import TooFewFeatures
from perfcal.impl.language.operators import JUMPING
from perfcal.impl.language.promise_parser import parse_promises
from perfcal.impl.progress import Progress, silent
from perfcal.impl.spaces import Point
from perfcal.verify.inequalities import guards, wording
from perfcal.verify.inequalities.exact_values import Instance, TermWithoutValue
from perfcal.verify.inequalities.ledger import Breach, Ledger
from perfcal.verify.inequalities.program import Part, Program
from perfcal.verify.promises.options import PromiseOptions, StatedPromise
from perfcal.verify.promises.promise import Promise, Refused, power_of_ten_above
from perfcal.verify.promises.score import Calibration
from perfcal.verify.results.certification import Approach, Bindings, JudgedFor
from perfcal.verify.transcripts.exact_tier import Round, rulings

if TYPE_CHECKING:
    from numpy.random import Generator

    from perfcal.impl.transcript import Flags, Floats, Transcript, TranscriptArray
    from perfcal.verify.transcripts.judgement import Judgement

GAME_OPTIONS = ("horizon", "randomised", "expected", "outcomes", "forecasts", "delay")
"""Those that go with any inequality, however it is written."""

_ROUNDS_A_GAME_COSTS = 4
"""The fixed work of scoring a game, in rounds."""

_FLOOR = 1e-14
"""The tolerance's floor, as a fraction of what one round adds to the two sides. It is some fifty
roundings in float64."""

_SAMPLED_ROUNDS = 256
"""What one round adds is averaged over so many. Only its power of ten matters."""

_LEAST_FLOOR = 1e-200
"""It leaves room to take a share of, and lies far below any number that a promise can hold."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Inequality(Promise):
    """left ≤ right + tolerance for every clause, at every round or at the horizon alone."""

    contracts: ClassVar[tuple[str, ...]] = ("promise",)
    takes: ClassVar[tuple[str, ...]] = ("promise", "tolerance", "tolerance_floor", *GAME_OPTIONS)
    kind: ClassVar[str] = "promise"
    score_name: ClassVar[str] = "share of the bound"
    cumulative = True
    plots: ClassVar = {
        "sides": "The two sides of the inequality that broke, or came nearest to it."
    }

    clauses: Sequence[Clause]
    needed: int
    """The length of x that the clauses were written out for."""
    texts: Sequence[str] = ()
    tolerance: float = 0.0
    tolerance_floor: float | None = None
    """With one, `tolerance` is only the most that is allowed: see `Program`."""
    horizon: int | None = None
    watched: Sequence[Named] = ()
    vectors: tuple[str, ...] = ("x",)
    """Those of x, p and y that have entries."""

    @classmethod
    def read(cls, contract: str, options: PromiseOptions) -> Self:
        texts = [options.promise] if isinstance(options.promise, str) else options.promise or ()
        is_text = isinstance(texts, list | tuple) and all(isinstance(text, str) for text in texts)
        if not (is_text and texts):
            raise InputError('give the promise as text: --promise "abs(sum(y - p)) <= sqrt(T)"')
        return cls.of_texts(texts, options)

    @classmethod
    def of_texts(
        cls, texts: Sequence[str], options: PromiseOptions, *, one_side: bool = False
    ) -> Self:
        """With `one_side`, each text is an expression, and the promise is that it is at most 0."""
        horizon, outcomes = options.read_horizon(), options.read_outcomes()
        forecasts = options.read_forecasts(outcomes)
        parsed = parse_promises(
            texts, options.read_dim(), horizon, outcomes, forecasts, one_side=one_side
        )
        spaces = {"p": forecasts, "y": outcomes}
        return cls(
            clauses=parsed.clauses,
            needed=parsed.dim,
            texts=texts,
            tolerance=0.0 if one_side else options.read_tolerance(),
            tolerance_floor=options.tolerance_floor,
            horizon=horizon,
            watched=() if one_side else parsed.watched,
            vectors=("x", *(name for name, space in spaces.items() if space.length)),
        )

    @cached_property
    def program(self) -> Program:
        return Program(self.clauses, self.tolerance, self.horizon, self.tolerance_floor)

    @property
    def when(self) -> str:
        return f", at round {self.horizon:,} alone" if self.horizon else ""

    def stated(self) -> StatedPromise:
        return StatedPromise(
            promise=list(self.texts),
            tolerance=self.tolerance,
            tolerance_floor=self.tolerance_floor,
            horizon=self.horizon,
        )

    def statement(self) -> str:
        texts = " and ".join(self.texts)
        return f"promise {texts}, at tolerance {self.tolerance:g}{self.when}"

    def headline(self) -> str:
        return "promise"

    def dim(self, stated: int | None) -> int:
        if stated is not None and stated < self.needed:
            raise TooFewFeatures(f"x[{self.needed - 1}] is read, but x has length {stated}")
        return self.needed

    def at_scale_of(self, sample: Transcript) -> Self:
        from perfcal.verify.inequalities import scoring

        if not self.tolerance:
            return self
        # A bound has a size in every game. Other terms may cancel, and leave only their rounding.
        has_bounds = all(allowance(clause) != 0 for clause in self.clauses)
        size = (
            0.0 if has_bounds else scoring.size_of_a_round(self.program, sample[:_SAMPLED_ROUNDS])
        )
        return replace(self, tolerance_floor=power_of_ten_above(max(_FLOOR * size, _LEAST_FLOOR)))

    def was_idle(self, active: Collection[str], games: Sequence[Transcript]) -> bool:
        idle = self.lookout.idle_formulas(active)
        return bool(idle) and guards.hide_everything(idle, self.clauses)

    def judge(self, transcript: Transcript, progress: Progress = silent) -> Judgement:
        from perfcal.verify.inequalities import judging

        self.dim(transcript.dim)
        return judging.judge(self.program, transcript)

    def unclear(self, games: TranscriptArray) -> Flags:
        from perfcal.verify.inequalities import judging

        return judging.unclear(self.program, games)

    def breach(self, transcript: Transcript, comparators: Sequence[JudgedFor]) -> Breach:
        from perfcal.verify.inequalities import judging

        chosen = self.instances(comparators)
        if plain := judging.plain_breach(self.program, chosen, transcript):
            return plain
        ledger = Ledger(self.program, chosen, sharp=True)
        dict(rulings(ledger, transcript.rounds(), [len(transcript)]))
        return ledger.breach()

    def explain(self, transcript: Transcript, judgement: Judgement) -> tuple[str, Bindings]:
        breach = self.breach(transcript, judgement.comparators)
        return wording.explanation(breach, len(transcript)), breach.bindings

    def excess_and_rounding(
        self, game: Transcript, comparators: Sequence[JudgedFor], error: float
    ) -> tuple[float, float]:
        from perfcal.verify.inequalities.margins import sway

        breach = self.breach(game, comparators)
        instance = Instance([breach.part], breach.bindings)
        # Two large sides can round to the same float, though they differ by over the tolerance.
        excess = max(breach.left - breach.right, breach.tolerance)
        return excess, sway(self.program, instance, game, error)

    def instances(self, comparators: Sequence[JudgedFor]) -> list[Instance]:
        """The listed parts as one, and then each of these comparators, which must lie in its
        set."""
        parts = self.program.parts
        found = [Instance([part for part in parts if not part.clause.searched_sets], {})]
        for judged in comparators:
            searched_sets = (
                parts[int(judged["part"])].clause.searched_sets
                if judged["part"] < len(parts)
                else ()
            )
            if not (
                searched_sets
                and all(
                    searched_set.admits(judged["bindings"].get(searched_set.name))
                    for searched_set in searched_sets
                )
            ):
                raise Refused("it records a comparator that is not in its set")
            found.append(
                Instance([parts[int(judged["part"])]], judged["bindings"], judged["rounds"])
            )
        return found

    def referee(self, dim: int, comparators: Sequence[JudgedFor] = ()) -> Ledger:
        return Ledger(self.program, self.instances(comparators))

    def require_comparators(self, comparators: Sequence[JudgedFor], rounds: int) -> None:
        # A window that begins after its own last round is never judged, and does no harm.
        if any(
            max(instance.first, instance.rounds or 0) > rounds
            for instance in self.instances(comparators)
        ):
            raise Refused("it records a window or a comparator for a round that it does not have")
        covered = {judged["part"] for judged in comparators if judged["rounds"] == rounds}
        if any(clause.searched_sets and i not in covered for i, clause in enumerate(self.clauses)):
            raise Refused("a transcript has no comparator for a searched set")

    def is_shown_by(self, rounds: Sequence[Round], bindings: Bindings) -> bool:
        return any(self._breaks(part, rounds, bindings) for part in self.program.parts)

    def _breaks(self, part: Part, rounds: Sequence[Round], bindings: Bindings) -> bool:
        """A comparator of a listed min or max is held both to the min itself and on its own."""
        clause = part.clause
        fits = all(
            searched_set.admits(bindings.get(searched_set.name))
            for searched_set in clause.searched_sets
        )
        if not (fits and clause.comparators.items() <= bindings.items()):
            return False
        instance = Instance(
            [part],
            {
                searched_set.name: bindings[searched_set.name]
                for searched_set in clause.searched_sets
            },
        )
        ledger = Ledger(self.program, [instance])
        for played in rounds[:-1]:
            ledger.see(*played)
        try:
            is_broken = ledger.breaks(*rounds[-1])
            ledger.pinned = bindings
            is_broken = is_broken and ledger.breaks(*rounds[-1])
        except TermWithoutValue:
            return False
        return bool(is_broken) and bindings == ledger.breach().bindings

    def approaches(self, kept: Sequence[tuple[Transcript, list[JudgedFor]]]) -> list[Approach]:
        from perfcal.verify.inequalities.approach import approaches

        return approaches(
            self.program, [(game, self.instances(comparators)) for game, comparators in kept]
        )

    @property
    def parts(self) -> list[str]:
        return [clause.name for clause in self.clauses]

    @property
    def searched(self) -> bool:
        return any(clause.searched_sets for clause in self.clauses)

    @property
    def has_jumping_vector(self) -> bool:
        for part in self.program.parts:
            steps = (self.program.steps[i] for i in self.program.below(*part.sides))
            read = {name for step in steps if step.name in JUMPING for name in step.reads}
            numeric = (each for each in part.clause.searched_sets if each.kind != "windows")
            if sum(each.size or 1 for each in numeric if each.name in read) > 1:
                return True
        return False

    def scores(self, games: TranscriptArray) -> tuple[Floats, Floats]:
        from perfcal.verify.inequalities import scoring

        return scoring.scores(self.program, games)

    def gains(self, part: int, rng: Generator, rounds: Transcript) -> Floats:
        from perfcal.verify.inequalities import scoring

        return scoring.one_round_gains(self.program, self.program.parts[part], rng, rounds)

    def summands(self) -> Callable[[Sequence[float], Point, Point], list[float]]:
        from perfcal.verify.inequalities import scalars

        return scalars.summands(self.program, self.vectors)

    def work(self, rounds: int, dim: int) -> float:
        return self.program.work * (rounds + _ROUNDS_A_GAME_COSTS)

    def formulas(self, part: int) -> list[Formula]:
        return [self.clauses[part].left, self.clauses[part].right]

    def calibration(self) -> Calibration | None:
        tests = [_test_in(clause) for clause in self.clauses]
        bound = self.clauses[0].right
        same = all(clause.right == bound for clause in self.clauses) and not has_sum(bound)
        # Those who use a calibration evaluate it as they do a contract, which has no logloss.
        foreign = any(step.name == "logloss" for step in self.program.steps)
        if not same or foreign or self.searched or None in tests or self.vectors != ("x",):
            return None
        return Calibration(tuple(test for test in tests if test is not None), bound)


def _test_in(clause: Clause) -> Formula | None:
    """c, if the left side is |Σ c (y − p)| for a test that a kernel could hold."""
    match clause.left:
        case Apply("abs", (Apply("sum", (summand,)),)):
            is_product = isinstance(summand, Apply) and summand.name == "*"
            factors = (
                list(summand.arguments) if isinstance(summand, Apply) and is_product else [summand]
            )
            if RESIDUAL in factors:
                factors.remove(RESIDUAL)
                test = (
                    factors[0]
                    if len(factors) == 1
                    else Apply("*", (Fraction(1), Fraction(1), *factors))
                )
                if outline(test).reads <= {"x", "p"}:
                    return test
    return None
