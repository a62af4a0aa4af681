"""A player that must fix its outcome before a random forecast is drawn."""

from operator import add

from perfcal.properties.search.adversaries.interface import FeatureRow, Player
from perfcal.verify.promises.score import Score

_FORGETTING = 0.97


class Blindfolded(Player):
    """Shows `inner` a guess in place of the forecast, made from earlier rounds alone.

    Each of a few guessers recalls the last forecast in a like situation: the same x, last
    forecast, signs of the running sums, or side of the largest sum. The one that has been right
    most often of late is followed. The first rounds of a game may take `opening` as outcomes.
    """

    def __init__(self, inner: Player, score: Score, opening: list[float]) -> None:
        super().__init__(inner.dim, inner.rounds)
        self.inner, self.opening, self._terms = inner, opening, score.summands()
        self._sums: list[float] = []
        self._values: dict[tuple[float, ...], list[float]] = {}
        self._recalled: dict[object, float] = {}
        self._misses = [0.0] * 4
        self._situations: list[object] = []
        self._guesses: list[float] = []
        self._y = 0.0

    def move(self) -> FeatureRow | None:
        if (x := self.inner.move()) is None:
            return None
        self.xs.append(x)
        self.rounds, t = self.inner.rounds, len(self.ys)
        last, sums = self.ps[-1] if t else 0.5, self._sums
        signs, side = (
            tuple([(v > 0) - (v < 0) for v in sums]),
            bool(sums) and max(sums) > -min(sums),
        )
        self._situations = [
            (0, *x),
            (1, *x, last, *self.ys[-1:]),
            (2, *x, signs),
            (3, *x, signs, side),
        ]
        self._guesses = [self._recalled.get(one, last) for one in self._situations]
        guess = self._guesses[min((3, 2, 1, 0), key=self._misses.__getitem__)]
        self._y = self.opening[t] if t < len(self.opening) else self.inner.outcome(t, guess)
        return x

    def features(self, t: int) -> FeatureRow:
        return self.xs[t]

    def outcome(self, t: int, p: float) -> float:
        return self._y

    def see(self, p: float, y: float) -> None:
        super().see(p, y)
        self.inner.see(p, y)
        for i, (situation, guess) in enumerate(zip(self._situations, self._guesses, strict=True)):
            self._misses[i] = _FORGETTING * self._misses[i] + (
                guess != p and min(1.0, abs(guess - p)) ** 0.1
            )
            self._recalled[situation] = p
        if (point := (*self.xs[-1], p, y)) not in self._values:
            self._values[point] = self._terms(self.xs[-1], p, y)
        added = self._values[point]
        self._sums = list(map(add, self._sums, added)) if self._sums else added
