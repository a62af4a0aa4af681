"""Several classes, in the shapes and orders in which libraries give them."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.special import softmax

import perfcal
from perfcal import InputError

LABELS = ["low", "mid", "high"]
_rng = np.random.default_rng(0)
LOGITS = _rng.normal([1, 0, -1], 1, (2000, 3))
CHANCES = softmax(LOGITS, axis=1)
PLACES = (LOGITS + _rng.gumbel(size=LOGITS.shape)).argmax(axis=1)
OUTCOMES = np.array(LABELS)[PLACES]
FRAME = pd.DataFrame(CHANCES, columns=LABELS)
RIGHT = perfcal.audit(forecast=CHANCES, outcome=OUTCOMES, classes=LABELS)


def errors(result):
    return {test["name"]: test["error"] for test in result.tests}


def is_right(result):
    return result.verdict == "holds" and errors(result) == pytest.approx(errors(RIGHT))


def test_the_order_matters():
    assert not perfcal.audit(forecast=CHANCES, outcome=OUTCOMES, classes=sorted(LABELS))


@pytest.mark.parametrize("classes", [None, sorted(LABELS)])
@pytest.mark.parametrize("name", ["{}", "p_{}", "P({})", "{} chance", ".pred_{}", "p{}", "prob{}"])
@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_a_frame_is_matched_by_name(kind, name, classes):
    spelled = str.title if name == "p{}" else str
    frame = kind({name.format(spelled(label)): FRAME[label].to_numpy() for label in LABELS})
    assert is_right(perfcal.audit(forecast=frame, outcome=OUTCOMES, classes=classes))


@pytest.mark.parametrize("order", list(itertools.permutations(LABELS)))
def test_a_file_is_matched_by_name(order, tmp_path):
    FRAME.add_prefix("p_").assign(y=OUTCOMES).to_csv(path := tmp_path / "log.csv")
    found = perfcal.audit(path, forecast="p_low,p_mid,p_high", outcome="y", classes=order)
    assert is_right(found)
    assert any("By their names" in note for note in found.notes) == (list(order) != LABELS)


def test_whole_numbers_are_names_unless_they_only_count_the_columns():
    labels = np.array([2, 0, 1])
    by_order = perfcal.audit(forecast=CHANCES, outcome=labels[PLACES], classes=labels)
    named = perfcal.audit(forecast=pd.DataFrame(CHANCES, columns=labels), outcome=labels[PLACES])
    counted = perfcal.audit(forecast=pd.DataFrame(CHANCES), outcome=labels[PLACES], classes=labels)
    assert by_order.tests == named.tests == counted.tests
    grades = np.array(["grade1", "grade2", "grade3"])
    frame = pd.DataFrame(CHANCES, columns=grades)
    assert perfcal.audit(forecast=frame, outcome=grades[PLACES], classes=grades[::-1])


@pytest.mark.parametrize("first", [0, 1])
def test_numbers_that_are_the_labels_in_another_order_are_names(first):
    labels = np.arange(3) + first
    frame, classes = pd.DataFrame(CHANCES, columns=labels).add_prefix("p_"), labels[[2, 0, 1]]
    assert perfcal.audit(forecast=frame, outcome=labels[PLACES], classes=classes)
    whole = frame.assign(y=labels[PLACES])
    assert perfcal.audit(whole, forecast=list(frame), outcome="y", classes=classes)
    assert perfcal.audit(whole, forecast=list(frame)[::-1], outcome="y", classes=labels[::-1])


def test_numbers_that_are_other_labels_only_count_the_columns():
    whole = pd.DataFrame(CHANCES).add_prefix("p").assign(y=PLACES + 1)
    assert perfcal.audit(whole, forecast="p2,p1,p0", outcome="y", classes="3,2,1")


def test_eleven_numbered_columns_beside_labels_that_sort_as_text():
    chances = softmax(logits := np.tile(np.arange(11) / 3, (3000, 1)), axis=1)
    places = (logits + np.random.default_rng(0).gumbel(size=logits.shape)).argmax(axis=1)
    assert perfcal.audit(
        forecast=pd.DataFrame(chances).add_prefix("p_"), outcome=places.astype(str)
    )


def test_an_order_that_went_by_position_is_in_doubt_if_another_passes():
    unnamed = pd.DataFrame(CHANCES)
    for found in (
        perfcal.audit(forecast=unnamed, outcome=PLACES, classes=[2, 0, 1]),
        perfcal.audit(unnamed.assign(y=PLACES), forecast="0,1,2", outcome="y", classes="2,0,1"),
    ):
        assert (found.verdict, found.doubt) == ("undecided", "with --classes 0,1,2")
    lettered = FRAME.set_axis(list("abc"), axis=1)
    assert perfcal.audit(forecast=lettered, outcome=OUTCOMES).doubt == "with --classes low,mid,high"
    assert perfcal.audit(forecast=lettered, outcome=pd.get_dummies(OUTCOMES)).verdict == "undecided"
    misnamed = FRAME.set_axis(LABELS[::-1], axis=1)
    assert perfcal.audit(forecast=misnamed, outcome=OUTCOMES).verdict == "violated"


def test_a_matrix_follows_the_order_of_the_categories():
    for outcome in (pd.Categorical(OUTCOMES, LABELS), pl.Series(OUTCOMES, dtype=pl.Enum(LABELS))):
        assert is_right(perfcal.audit(forecast=CHANCES, outcome=outcome))


def test_a_class_that_never_came_true_and_an_outcome_that_is_missing():
    outcomes = [None if label == "high" else label for label in OUTCOMES]
    found = perfcal.audit(forecast=FRAME, outcome=outcomes, drop_missing=True)
    assert (found.classes, found.dropped) == (LABELS, (PLACES == 2).sum())


def test_names_that_fit_in_part_stop_the_audit():
    with pytest.raises(InputError, match="'high' is named for the class 'high', but stands in"):
        perfcal.audit(forecast=FRAME.rename(columns={"mid": "medium"}), outcome=OUTCOMES)


def test_one_hot_outcomes(cli, tmp_path):
    dummies = pd.get_dummies(OUTCOMES, prefix="y")
    assert is_right(perfcal.audit(forecast=CHANCES, outcome=np.eye(3)[PLACES], classes=LABELS))
    assert is_right(perfcal.audit(forecast=FRAME, outcome=dummies))
    assert is_right(perfcal.audit(forecast=FRAME[sorted(LABELS)].to_numpy(), outcome=dummies))
    assert perfcal.audit(forecast=CHANCES, outcome=np.eye(3)[PLACES]).brier == RIGHT.brier
    FRAME.join(dummies).to_csv(tmp_path / "log.csv")
    flags = ["--forecast", "low,mid,high", "--classes", "low,mid,high"]
    ran = cli("audit", "log.csv", *flags, "--outcome", "y_high,y_low,y_mid")
    assert (ran.returncode, RIGHT.summary[:20] in ran.stdout) == (0, True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([1, 1, 0], "row 5: 2 of the outcomes"),
        ([0, 0, 0], "row 5: 0 of the outcomes"),
        ([0.9, 0.1, 0], "row 5, column 'outcome0': 0.9 is not 0 or 1"),
        ([1, np.nan, 0], "row 5, column 'outcome1': nan counts as missing"),
    ],
)
def test_a_row_that_is_not_one_hot(row, message):
    (outcomes := np.eye(3)[PLACES])[4] = row
    with pytest.raises(InputError, match=message):
        perfcal.audit(forecast=CHANCES, outcome=outcomes)


def in_bfloat16(values):
    bits = values.astype(np.float32).view(np.uint32)
    return ((bits + 0x8000) & 0xFFFF0000).view(np.float32)


@pytest.mark.parametrize("rounded", [np.float16, in_bfloat16])
def test_a_softmax_in_16_bits(rounded, tmp_path):
    raised = rounded(np.exp(LOGITS))
    chances = rounded(raised / rounded(raised.sum(axis=1, keepdims=True)))
    assert perfcal.audit(forecast=chances, outcome=OUTCOMES, classes=LABELS)
    frame = pd.DataFrame(chances, columns=LABELS).assign(y=OUTCOMES)
    frame.to_csv(tmp_path / "log.csv")
    frame.to_parquet(tmp_path / "log.parquet")
    for source in (frame, pl.from_pandas(frame), *tmp_path.iterdir()):
        assert perfcal.audit(source, forecast=LABELS, outcome="y", classes=LABELS)
    chances[7] = rounded(0.97 * chances[7])
    with pytest.raises(InputError, match=r"row 8: the probabilities .* add to 0\.9"):
        perfcal.audit(forecast=chances, outcome=OUTCOMES, classes=LABELS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", ["-inf", "-Inf", "-Infinity", " −∞"])
def test_an_infinite_logit_rules_a_class_out_or_in(spelling, tmp_path):
    logits, chances = LOGITS.copy(), CHANCES.copy()
    logits[0, PLACES[0] - 1], logits[1, PLACES[1]] = -np.inf, np.inf
    chances[0], chances[1] = softmax(logits[0]), np.eye(3)[PLACES[1]]
    text = pd.DataFrame(logits, columns=LABELS).assign(y=OUTCOMES).to_csv()
    (path := tmp_path / "log.csv").write_text(text.replace("-inf", spelling))
    found = perfcal.audit(path, forecast=LABELS, outcome="y", classes=LABELS, logits=True)
    expected = perfcal.audit(forecast=chances, outcome=OUTCOMES, classes=LABELS)
    assert errors(found) == pytest.approx(errors(expected))


@pytest.mark.parametrize("row", [[-np.inf] * 3, [0, np.inf, np.inf]])
def test_infinite_logits_that_give_no_probabilities(row):
    (logits := LOGITS.copy())[2] = row
    with pytest.raises(InputError, match=r"row 3, column .*inf is the largest logit of several"):
        perfcal.audit(forecast=logits, outcome=OUTCOMES, classes=LABELS, logits=True)
