"""A target gets the same calls in the same order, whichever way its game is played."""

import numpy as np

from perfcal.properties.targets.worker.turns import ScriptedGames, ScriptedVectorGames, Turns


class Diary:
    """Its forecast is a hair above 1 in every other round, which is judged as 1."""

    def __init__(self):
        self.calls = []

    def predict(self, x):
        self.calls.append(("predict", *x))
        return 1 + 1e-15 if len(self.calls) % 4 == 1 else 0.25

    def update(self, x, p, y):
        self.calls.append(("update", *x, p, y))


EXPECTED = [
    ("predict", 0.5),
    ("update", 0.5, 1 + 1e-15, 1.0),
    ("predict", -1.0),
    ("update", -1.0, 0.25, 0.0),
]


def test_a_round_is_predict_and_then_update_with_the_forecast_as_it_was_given():
    diary = Diary()
    turns = Turns(diary.predict, diary.update)
    for x, y in ((0.5, 1.0), (-1.0, 0.0)):
        turns.forecast([x])
        turns.reveal(y)
    assert diary.calls == EXPECTED


def test_a_script_makes_the_same_calls():
    moves = [([0.5], [], [(1.0, 0.0)], []), ([-1.0], [], [(0.0, 0.0)], [])]
    request = {"moves": moves, "forecasts": [0, 1], "outcomes": (0, 1), "slack": 1e-12}
    games, diary = ScriptedGames(request | {"seconds": 9.0}), Diary()
    games.play(diary, np.array([0, 1]))
    assert diary.calls == EXPECTED
    assert games.p == [1.0, 0.25]


def test_a_script_of_vectors_makes_the_same_calls():
    moves = [([0.5], [1.0], None), ([-1.0], None, ([-0.25], 1.0, ("box", (0, 1))))]  # y = p − ¼
    request = {"moves": moves, "forecasts": [0, 1], "outcomes": (0, 1), "slack": 1e-12}
    games, diary = ScriptedVectorGames(request | {"seconds": 9.0}, None, 1), Diary()
    games.play(diary, np.array([0, 1]))
    assert [(*call[:-1], *np.ravel(call[-1])) for call in diary.calls] == EXPECTED
    assert np.frombuffer(games.packed(games.p)).tolist() == [1.0, 0.25]


def test_an_outcome_never_belongs_to_a_forecast_that_was_asked_for_aside():
    diary = Diary()
    turns = Turns(diary.predict, diary.update)
    turns.forecast([0.5])
    turns.forecast([-1.0], aside=True)
    turns.reveal(1.0)
    assert diary.calls[-1] == EXPECTED[1]
