import dataclasses
import warnings
from fractions import Fraction

import cvc5
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal.impl.language.parser import as_kernel
from perfcal.impl.performative import measures
from perfcal.impl.performative.bounds import Guarantee
from perfcal.impl.transcript import Transcript
from perfcal.reports.formats import terminal
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.proofs import logic, prover, smt
from perfcal.verify.proofs.claims import BUILDERS, claims, conversion, counterexample
from perfcal.verify.proofs.claims import definitions as d
from perfcal.verify.proofs.logic import Claim, assume, le, printed, show

REFUTED = {
    "theorem-3.4-any-delta": "1/2 ≤ 1407/3125",
    "stateful-batch": "1/4 ≤ 1/20",
    "theorem-3.4-last-step": "8/3 ≤ 16/9",
    "theorem-3.4-informal": "347/800000 ≤ 1/10000",
    "corollary-3.5b": "4 ≤ 2",
    "lemma-4.4-printed-sign": "-1/2 = 1/2",
    "stability-informal": "1/2 ≤ 1/4",
    "theorem-5.1-argmax": "2501/10000 ≤ 1/4",
    "theorem-5.1-uniform": "1/100 ≤ 1/1000",
    "theorem-5.1-gap": "1999998000001/20000000000000000 ≤ 1/100000",
}


def dropped(formula):
    return sympy.true


def flipped(formula):
    return formula.func(formula.lhs, -formula.rhs, evaluate=False)


def shrunk(factor):
    return lambda formula: formula.func(
        formula.lhs, formula.rhs * sympy.Rational(factor), evaluate=False
    )


# For each proved claim: the start of the name of a fact, and how to spoil it.
CONTROLS = {
    "oi-equivalence": [("the advantage", flipped)],
    "prop-1": [
        ("a continuous S", dropped),
        ("outcomes lie", dropped),
        ("Proposition 1", shrunk("99/100")),
    ],
    "prop-1-approximate": [("the round's defect", shrunk(2))],
    "k29star": [("k(z, z) is a squared", dropped), ("the change in N", flipped)],
    "theorem-3.4": [("(C/δ)^1 is", shrunk(8)), ("Azuma's bound", shrunk("9/10"))],
    "theorem-3.4-sharp": [("λ/n is within", shrunk("99/100"))],
    "theorem-3.4-printed": [("(C/δ)^7 is", shrunk("8/7"))],
    "corollary-3.5a": [("each test is one", dropped), ("the regret", shrunk("99/100"))],
    "corollary-3.5a-batch": [("the regret after", shrunk(2))],
    "corollary-3.5b-corrected": [("the regret", shrunk("3/4")), ("tx is", dropped)],
    "corollary-3.5b-batch": [("(C/δ)^1/2 is", shrunk(2))],
    "corollary-3.5c": [("by Parseval", dropped), ("the regret", shrunk("1/10"))],
    "corollary-3.5c-batch": [("the regret after", shrunk(2))],
    "lemma-4.3": [("the loss is proper", dropped), ("the cost of forecasting", flipped)],
    "lemma-4.4": [("the gap in h's loss", flipped)],
    "theorem-4.2": [("f is ε-calibrated", dropped), ("the squared loss is proper", flipped)],
    "theorem-4.2-real-outcomes": [("f is 2ε-stable", shrunk("99/100"))],
    "theorem-5.1-values": [("the mixture's risk", shrunk("99/100")), ("p is any", dropped)],
    "theorem-5.1": [
        ("c is L-Lipschitz", dropped),
        ("α is at most", dropped),
        ("on the paper's map the error", shrunk("1/2")),
    ],
    "bins-impossible": [("one of them", shrunk("99/100"))],
    "main-result": [("the stability gap of", shrunk("99/100"))],
    "k29star-rule": [("p is a root", dropped)],
    "batch-predictor-average": [("drawing the newest", flipped)],
    "calibration-forces-risk": [("the risk at p", shrunk("99/100")), ("f is ε", dropped)],
    "regret-stability": [("the regret against", dropped), ("Azuma's", shrunk("9/10"))],
    "stateful-path": [("Definition 3.2", dropped)],
    "reacting-features": [("λ/n is within", shrunk("99/100"))],
    "audit-level": [("using the mean", shrunk("99/100")), ("a bet at", flipped)],
}


@pytest.fixture(scope="module")
def proofs():
    return perfcal.prove()


def test_each_claim_has_its_status(proofs):
    expected = dict.fromkeys(CONTROLS, "proved") | dict.fromkeys(REFUTED, "refuted")
    assert {c["id"]: c["status"] for c in proofs.claims} == expected
    assert {c["id"]: c["witness"]["reads"] for c in proofs.claims if c["witness"]} == REFUTED
    assert all(c["corrected"] in CONTROLS for c in proofs.claims if c["witness"])
    assert (len(expected), proofs.exit_code) == (38, 0)


@pytest.mark.parametrize(
    ("claim", "name", "spoil"),
    [(claim, *control) for claim, some in CONTROLS.items() for control in some],
)
def test_a_spoiled_claim_is_not_proved(claim, name, spoil, monkeypatch):
    real = logic.Fact

    def fact(title, formula, *rest, **more):
        return real(title, spoil(formula) if title.startswith(name) else formula, *rest, **more)

    monkeypatch.setattr(logic, "Fact", fact)
    (build,) = [b for b in BUILDERS if b.__name__ == claim.replace("-", "_").replace(".", "_")]
    found = prover.prove(build())
    assert found["status"] == "undecided"
    assert "failed" in {step["status"] for step in found["steps"]}


def test_the_opening_counts_what_is_refuted_and_goes_when_a_claim_is_in_doubt(proofs):
    refuted = [row["kind"] for row in proofs.claims if row["status"] == "refuted"]
    assert (refuted.count("numbered result"), refuted.count("informal summary")) == (2, 2)
    assert "Those conclusions stand" in " ".join(terminal.text(proofs).split())
    doubted = [
        row | {"status": "undecided"} if row["id"] == "prop-1" else row for row in proofs.claims
    ]
    text = " ".join(terminal.text(dataclasses.replace(proofs, claims=doubted)).split())
    assert ("conclusions stand" in text, "Proposition 1 undecided" in text) == (False, True)


def status(fact):
    return prover.prove(Claim("test", "", "", "proved", [fact]))["status"]


def test_nothing_is_proved_from_a_contradiction():
    step = show("anything", d.p > 5, assume("one", d.p > 1), assume("other", d.p < 0))
    assert (prover.decide(step)[0], status(step)) == ("vacuous", "undecided")


def test_an_assumption_alone_proves_nothing():
    assert status(assume("so", d.p > 1)) == "undecided"


def test_unknown_is_undecided(monkeypatch):
    monkeypatch.setattr(smt.Problem, "check", lambda self: "unknown")
    assert perfcal.prove("lemma-4.3").exit_code == 3


def test_a_quotient_needs_a_divisor_that_is_not_zero():
    quotient = sympy.Mul(d.p, sympy.Pow(d.p, -1, evaluate=False), evaluate=False)
    for step in (
        logic.identity("", quotient, 1),
        logic.identity("", (d.p**2 - 1) / (d.p - 1), d.p + 1),
    ):
        assert prover.decide(step)[0] == "undefined"
    assert prover.decide(show("", d.p > 5, assume("", logic.eq(1 / d.p, 0))))[0] == "undefined"
    assert status(show("", logic.eq(quotient, 1), assume("", d.p > 0))) == "proved"


def test_a_root_needs_a_number_that_is_not_negative():
    assert prover.decide(show("", le(0, sympy.sqrt(d.p))))[0] == "undefined"


@pytest.mark.parametrize(
    ("trick", "rule"),
    [
        ("a cancelled x/x, taken at x = 0", "instance"),
        ("nested inductions that capture a name", "induction"),
        ("an invariant that mentions a variable of the round", "induction"),
        ("the expectation of ≠", "expectation"),
        ("a positive symbol stepped below 0", "induction"),
    ],
)
def test_no_rule_carries_a_fact_to_other_values(trick, rule):
    true = show("", sympy.Ne(d.n, 0, evaluate=False))
    forged = logic.Fact(trick, sympy.false, rule, (true,))
    assert not hasattr(logic, rule)
    assert (status(true), status(forged), status(show("", d.p > 5, forged))) == (
        "proved",
        "undecided",
        "undecided",
    )


def test_two_symbols_with_one_name_are_not_merged():
    twin = sympy.Symbol("p", positive=True)
    assert status(show("", d.p > 0, assume("", twin > d.h))) == "undecided"
    assert smt.Problem([twin > d.h, d.p < 0]).check() == "sat"


def test_the_informal_theorems_witness_has_the_known_chance():
    assert float(conversion.chance_of_staying(1000, 99)) == pytest.approx(4.3376e-4, rel=1e-4)
    assert conversion.chance_of_staying(3, 1) == Fraction(12, 25)


def test_a_hint_is_neither_needed_nor_believed():
    assert (
        status(printed("", le(d.p, 1), logic.assume("", logic.unit(d.p)), hint={d.p: 2}))
        == "proved"
    )
    assert status(printed("", le(d.p, 1), hint={d.p: 0})) == "refuted"


def test_the_recorded_status_is_only_compared(monkeypatch):
    wrong = dataclasses.replace(claims(["corollary-3.5b"])[0], recorded="proved")
    monkeypatch.setattr("perfcal.verify.proofs.claims.claims", lambda ids: [wrong])
    found = perfcal.prove()
    assert (found.claims[0]["status"], found.exit_code) == ("refuted", 1)


def second_opinion(path):
    solver = cvc5.Solver(manager := cvc5.TermManager())
    solver.setOption("tlimit-per", "3000")
    parser = cvc5.InputParser(solver, symbols := cvc5.SymbolManager(manager))
    text = "".join(line for line in path.read_text().splitlines(True) if "set-info" not in line)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, path.name)
    answers = []
    while not (command := parser.nextCommand()).isNull():
        answers.append(command.invoke(solver, symbols))
    return "".join(answers).split()[0]


@pytest.mark.long
def test_cvc5_confirms_the_obligations(tmp_path, proofs):
    perfcal.prove(smtlib=tmp_path)
    steps = {f"{c['id']}-{i:02}": s for c in proofs.claims for i, s in enumerate(c["steps"], 1)}
    answers = {path.stem: second_opinion(path) for path in tmp_path.iterdir()}
    assert {name for name, s in steps.items() if s["method"] in ("z3", "printed")} <= set(answers)
    undecided = sorted(name for name, answer in answers.items() if answer == "unknown")
    if undecided:
        warnings.warn(f"cvc5 cannot decide {undecided} of {len(answers)}", stacklevel=1)
    for name in answers.keys() - undecided:
        proved = name in steps and steps[name]["status"] == "proved"
        assert answers[name] == ("unsat" if proved else "sat"), name
    assert len(undecided) < len(answers) / 20


sixteenths = st.integers(0, 16).map(lambda i: sympy.Rational(i, 16))


@given(sixteenths, sixteenths, sixteenths)
def test_the_proved_defect_and_loss_are_the_ones_in_use(q, y, p):
    record = Transcript.of(None, [float(q), float(p)], [float(y), 0])
    assert Invariant(as_kernel("1"), 9.0).judge(record).score[1] == float(d.defect(p, y - q))
    assert measures.loss(Fraction(p), Fraction(y)) == d.loss(p, y)


@given(st.floats(0, 1) | st.sampled_from([0.5, np.nextafter(0.5, 1)]))
def test_the_proved_map_and_risk_are_the_ones_in_use(p):
    world, exact = perfcal.world("counterexample"), sympy.Rational(p)
    assert world.atoms(0, np.array([p]), None)[1][0, 0] == pytest.approx(
        float(d.g(exact)), abs=1e-15
    )
    assert perfcal.risk(lambda x: p, world).value == pytest.approx(
        float(counterexample.R(exact)), abs=1e-15
    )


@given(st.integers(1, 10**7), st.integers(1, 1000), st.floats(1e-9, 0.5))
def test_the_proved_bounds_are_the_ones_in_use(n, size, delta):
    values, guarantee = {d.n: n, d.size: size, d.delta: delta}, Guarantee("", size, 0.0)
    assert guarantee.sharp_bound(n, delta) == pytest.approx(float(d.sharp_deviation().subs(values)))
    assert guarantee.paper_bound(n, delta) == pytest.approx(float(d.paper_deviation().subs(values)))


@pytest.mark.parametrize(
    ("claim", "guarantee"),
    [
        ("corollary-3.5a", perfcal.finite_class("1, p, x[0]")),
        ("corollary-3.5b-corrected", perfcal.linear_class(3)),
        ("corollary-3.5c", perfcal.low_degree_class(5, 2, 3)),
    ],
)
def test_the_proved_regrets_are_the_ones_in_use(claim, guarantee):
    bound = claims([claim])[0].conclusions[0].formula.rhs
    values = {symbol: {"T": 77, "C": 3, "D": 5**2}[symbol.name] for symbol in bound.free_symbols}
    assert guarantee.regret(77) == pytest.approx(float(bound.subs(values)))


def test_the_command_shows_steps_and_offers_near_ids(cli):
    shown = cli("prove", "corollary-3.5b")
    assert shown.returncode == 0
    assert "it reads 4 ≤ 2, which is false" in shown.stdout
    unknown = cli("prove", "theorem-4.3")
    assert unknown.returncode == 2
    assert "Did you mean theorem-4.2" in unknown.stderr
