"""Relations that every verdict on a promise obeys, over generated promises and logs.

`make relations` runs 20,000 examples of each. PROMISES sets their number, and FIRST_SEED the first.
"""

import os
import sys
from collections import Counter

import promise_oracle as oracle
import pytest
from conftest import ROOT, audit_with_rows
from generated_promises import Writer, abbreviated, written_out

import perfcal
from perfcal import InputError
from perfcal.impl.transcript import Transcript
from perfcal.properties import measuring
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.specification import read_specification

pytestmark = pytest.mark.filterwarnings("error")

LARGEST = sys.float_info.max
COUNT, FIRST = int(os.environ.get("PROMISES", "100")), int(os.environ.get("FIRST_SEED", "0"))
BLOCKS = [range(start, start + 100) for start in range(FIRST, FIRST + COUNT, 100)]
in_blocks = pytest.mark.parametrize("seeds", BLOCKS, ids=lambda seeds: str(seeds.start))


class Example:
    """A promise and a log. The tolerance lies just below the worst excess of some first rows."""

    def __init__(self, seed):
        writer = Writer(seed)
        self.text, (*self.columns, self.flags) = writer.promise(), writer.log()
        self.promise, self.tolerance = written_out(self.text), 0.0
        self.first_rows = writer.rng.randint(1, len(self.columns[1]))
        if not isinstance(beginning := self.audit(self.promise, self.first_rows), InputError):
            share = writer.rng.choice([0, 0.5, 0.999, 0.999, 0.999, 2])
            self.tolerance = share * min(beginning.max_defect, 1e300)
        self.result = self.audit(self.promise)

    def audit(self, promise, rows=None):
        x, p, y = (column[:rows] for column in self.columns)
        terms = {"promise": promise, "tolerance": self.tolerance, **self.flags}
        try:
            return audit_with_rows(forecast=p, outcome=y, features=x, **terms)
        except InputError as error:
            return error


def outcome(result):
    return (
        ("refused", None)
        if isinstance(result, InputError)
        else (result.verdict, result.first_violation)
    )


def abbreviations_change_nothing(example):
    assert outcome(example.audit(abbreviated(example.text))) == outcome(example.result)


def a_log_is_violated_no_later_than_its_first_rows(example):
    verdict, first = outcome(example.audit(example.promise, example.first_rows))
    if verdict == "violated":
        assert outcome(example.result)[0] == "violated"
        assert example.result.first_violation <= first


def recheck_confirms_the_certificate(example):
    if outcome(example.result)[0] in ("holds", "violated"):
        assert (found := perfcal.recheck(example.result)), found.summary


def a_witness_fails_in_fractions_with_comparators_of_the_sets(example):
    if outcome(example.result)[0] == "violated":
        witness = example.result.witness
        rows = [(row["x"], float(row["p"]), row["y"]) for row in witness.rounds]
        names = oracle.witness_names(rows, witness.bindings)
        assert oracle.is_broken(example.promise, rows, names, example.tolerance)
        assert names["in a set"] == {name for name in witness.bindings if name.startswith("u")}


RELATIONS = [
    abbreviations_change_nothing,
    a_log_is_violated_no_later_than_its_first_rows,
    recheck_confirms_the_certificate,
    a_witness_fails_in_fractions_with_comparators_of_the_sets,
]


def failures(check, seeds):
    """Every seed is tried, so that one long run shows all that is wrong."""
    found = []
    for seed in seeds:
        try:
            check(seed)
        except Exception as error:
            found.append(f"seed {seed}: {error!r:.300}")
    return "\n".join(found)


@in_blocks
def test_audits_obey_the_relations(seeds):
    """They share one test, since they share the audit that takes most of the time."""
    seen = Counter()

    def check(seed):
        example = Example(seed)
        seen[outcome(example.result)[0]] += 1
        for relation in RELATIONS:
            try:
                relation(example)
            except AssertionError as error:
                raise AssertionError(f"{relation.__name__}: {error}") from None

    assert not (found := failures(check, seeds)), found
    assert min(seen["holds"], seen["violated"]) >= 10
    assert seen["refused"] <= 25


@in_blocks
def test_a_contract_and_the_promise_that_spells_it_agree(seeds):
    seen = Counter()

    def check(seed):
        writer = Writer(seed)
        (tests, bound), (*columns, flags) = writer.contract(), writer.log()
        quantile = writer.rng.choice([None, None, 0.9])
        residual = "((y <= p) - 0.9)" if quantile else "(y - p)"
        spelt = f"all(abs(sum(c*{residual})) <= {bound} for c in ({tests},))"
        shared = flags | {"dim": 2, "horizon": writer.rng.choice([None, None, len(columns[1])])}
        contract = {"contract": "regret", "tests": tests, "bound": bound, "quantile": quantile}
        try:
            terms = read_specification(PromiseOptions.among(contract | shared))
        except InputError:  # a contract refuses a test whose divisor might reach 0
            return
        rulings = []
        for promise in (
            terms,
            read_specification(PromiseOptions.among({"promise": spelt, "tolerance": 0} | shared)),
        ):
            try:
                found = promise.promise.judge(Transcript(*columns))
                rulings.append((found.verdict, found.first_violation, found.first_undecided))
            except InputError:
                rulings.append(("refused",))
        seen[rulings[0][0]] += 1
        assert rulings[0] == rulings[1]

    assert not (found := failures(check, seeds)), found
    assert min(seen["holds"], seen["violated"]) >= 5


def require_value_of_witness(expression, value, rows, bindings):
    names = oracle.witness_names(rows, bindings, in_turn=True)
    truth = oracle.value(oracle.parsed(expression), names, oracle.exact_rounds(rows))
    assert value == pytest.approx(float(min(max(oracle.real(truth), -LARGEST), LARGEST)), rel=1e-9)


@in_blocks
def test_the_value_of_a_game_is_what_its_comparators_give_in_fractions(seeds):
    """The step of `measure` that follows its search, on generated games in place of found ones."""
    measured = []

    def check(seed):
        writer = Writer(seed)
        text, (*columns, flags) = writer.side(writer.rng.randint(1, 3), 1), writer.log()
        record = Transcript(*columns)[:12]
        given = flags | {"of": written_out(text), "horizon": len(record), "dim": 2}
        try:
            value, bindings = measuring.value_of(
                measuring.read_expression(given["of"], PromiseOptions.among(given)).promise, record
            )
        except InputError:
            return
        measured.append(seed)
        require_value_of_witness(written_out(text), value, list(record.rounds()), bindings)

    assert not (found := failures(check, seeds)), found
    assert len(measured) >= 70


@pytest.mark.parametrize("seed", range(FIRST, FIRST + max(2, COUNT // 200)))
def test_measure_reports_what_its_witness_gives_in_fractions(seed):
    """A whole run takes seconds, so there are fewer of these. None of them divides by a sum."""
    writer = Writer(seed)
    while "/(" in (text := writer.side(2, 1)) or "/sqrt" in text:
        pass
    options = {"horizon": 2, "dim": 2, "outcomes": "-1,3", "budget": "quick"}
    target = f"{ROOT}/tests/cases/promises/learners.py:Half"
    (found,) = perfcal.measure(target, of=written_out(f"0 + {text}"), **options).targets
    rows = [(row["x"], row["p"], row["y"]) for row in found["witness"]["rounds"]]
    value, bindings = found["curve"]["value"][-1], found["witness"]["bindings"]
    require_value_of_witness(written_out(text), value, rows, bindings)
