"""The Coq proofs: that they compile, what they assume, and that wrong ones do not."""

import json
import os
import re
from contextlib import nullcontext
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import perfcal
from perfcal.reports.formats.markdown import claims_page
from perfcal.verify.proofs.coq import compiler, witness

needs_coq = pytest.mark.skipif(
    not (compiler.is_installed() or os.environ.get("CI")), reason=compiler.INSTALL
)
VIOLATED = ROOT / "tests/samples/certificate-1-violated.json"


@needs_coq
def test_coq_confirms_every_claim_and_the_page_of_claims_is_fresh():
    found = perfcal.prove(coq=True)
    assert found.verdict == "holds", found.summary
    assert all("coq" in c["checked_by"] for c in found.claims)
    assert (ROOT / "docs/claims.md").read_text() == claims_page(found), "run make generated"


def test_every_file_is_compiled_and_none_assumes_anything():
    paths = list(Path(compiler.__file__).parent.glob("*.v"))
    assert {p.stem for p in paths} == {*compiler.DEFINITIONS, *compiler.PROOFS, "Checker"}
    listed = (paths[0].parent / "_CoqProject").read_text().split()[3:]
    assert sorted(listed) == sorted(path.name for path in paths)
    for path in paths:
        assert max(map(len, path.read_text().splitlines())) <= 100
        assert not re.search(r"Admit|admit|Axiom|Parameter|Conjecture|Unset ", path.read_text())


@pytest.fixture
def place():
    with compiler.workspace(compiler.TRUSTED) as found:
        yield found


@needs_coq
@pytest.mark.long
def test_wrong_statements_are_rejected(place):
    stated = compiler.source("Statements")
    for file, right, wrong in [
        ("Online", "+ 2 * sum tau", "+ 1 * sum tau"),
        ("Stability", "1 / 200 <= Rabs", "1 / 199 <= Rabs"),
        ("Conversion", "(count C / delta) ^ 7", "(count C / delta) ^ 8"),
    ]:
        assert right in stated
        place.compile("Statements", stated.replace(right, wrong))
        for name in ("Laws", *(["Hoeffding", "Processes"] if file == "Conversion" else [])):
            place.compile(name, compiler.source(name))
        with pytest.raises(compiler.Rejected, match=rf'{file}.v", line (?![1-4],)'):
            place.compile(file, compiler.source(file))


HONEST = "Theorem claim : Statements.claim. Proof. exact (fun x => eq_refl). Qed."


@needs_coq
@pytest.mark.parametrize(
    ("stated", "proof", "problem"),
    [
        ("forall x : nat, x = x", HONEST, None),
        ("False", "Theorem claim : False. Admitted.", "assume"),
        ("False", "Axiom classic : False. Definition claim := classic.", "assume"),
        (
            "False",
            "Module Classical_Prop. Axiom classic : False. End Classical_Prop. "
            "Definition claim := Classical_Prop.classic.",
            "assume .*Classical_Prop.classic",
        ),
        ("forall x : nat, x = x", f"{HONEST} Example met : False. Admitted.", "assume .*met"),
        (
            "False",
            "Module Statements. Definition claim := True. End Statements. "
            "Module Perfcal. Module Statements := Statements. End Perfcal. "
            "Definition stated_claim := True. Definition claim := I.",
            "expected to have type",
        ),
        (
            "False",
            "Unset Guard Checking. Fixpoint loop (n : nat) : False := loop n. "
            "Definition claim := loop 0.",
            "assume",
        ),
    ],
)
def test_a_claim_is_confirmed_only_by_a_proof_of_it(stated, proof, problem):
    with compiler.workspace([]) as place:
        place.compile("Statements", f"Definition claim := {stated}.")
        place.compile("Instances", f"From Perfcal Require Statements. {proof}")
        with pytest.raises(compiler.Rejected, match=problem) if problem else nullcontext():
            compiler.confirm_claims(place, ["claim"])


def test_a_proof_that_coq_rejects_is_undecided(monkeypatch, tmp_path):
    (tmp_path / "coqc").write_text("#!/bin/sh\necho 'Error: no.' >&2; exit 1")
    (tmp_path / "coqc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    found = perfcal.prove("lemma-4.3", coq=True)
    assert (found.exit_code, found.claims[0]["checked_by"]) == (3, ["sympy", "z3"])
    assert perfcal.recheck(VIOLATED, coq=True).verdict == "unconfirmed"


def stand_in(folder, name, version, library, axiom):
    """A program that prints what Coq does, for versions that are not installed."""
    (folder / name).write_text(f"""#!/bin/sh
case "$*" in
  *-print-version*) echo '{version} 4.14.1' ;;
  *-silent*) printf '* Axioms:\\n    {library}.{axiom}\\n' >&2 ;;
  *) printf 'Axioms:\\n{library}.{axiom} : Prop\\n' ;;
esac""")
    (folder / name).chmod(0o755)


@pytest.mark.parametrize("programs", [["coqc", "coqchk"], ["rocq"]])
@pytest.mark.parametrize(
    ("version", "library", "axiom", "problem"),
    [
        ("8.16.1", "Coq", "Logic.Classical_Prop.classic", None),
        ("9.0.0", "Stdlib", "Logic.Classical_Prop.classic", None),
        ("9.2", "Stdlib", "Logic.Epsilon.epsilon_statement", r"assume \S*epsilon_statement$"),
        ("9.2", "Perfcal.Stdlib", "Logic.Classical_Prop.classic", "assume"),
        ("10.1", "Novel", "Logic.Classical_Prop.classic", r"the version, 10\.1: .* 8\.16, 8\.20"),
    ],
)
def test_each_version_has_its_own_names(
    programs, version, library, axiom, problem, monkeypatch, tmp_path
):
    for name in programs:
        stand_in(tmp_path, name, version, library, axiom)
    monkeypatch.setenv("PATH", str(tmp_path))
    expected = pytest.raises(compiler.Rejected, match=problem) if problem else nullcontext()
    with expected, compiler.workspace([]) as place:
        compiler.confirm_claims(place, ["claim"])


def test_without_coq_the_rest_works_and_says_so(cli, tmp_path):
    bare = os.environ | {"PATH": str(tmp_path)}
    for command in (["prove", "--coq"], ["recheck", "--coq", VIOLATED]):
        done = cli(*command, env=bare)
        assert (done.returncode, compiler.INSTALL in done.stderr) == (2, True)
    done = cli("prove", "prop-1", "--json=p", env=bare)
    assert (done.returncode, "Coq was not run" in done.stdout) == (0, True)
    assert json.loads((tmp_path / "p").read_text())["claims"][0]["checked_by"] == ["z3"]


@pytest.mark.long
@needs_coq
def test_the_command_has_coq_confirm_a_witness(cli):
    done = cli("recheck", "--coq", VIOLATED)
    assert (done.returncode, "Coq confirmed" in done.stdout) == (0, True), done.stdout


@pytest.mark.long
@needs_coq
def test_the_checker_agrees_with_the_exact_tier_on_either_side_of_the_tolerance():
    rng = np.random.default_rng(0)
    x, p, y = rng.integers(3, size=(100, 2)) / 3, rng.random(100), rng.random(100)
    kernel = (
        "poly(p, 3) * anova(x, 2) / 7 + same(x[0]) * tests(abs(p - 1/3), max(x[0], p), x[1] < 0.5)"
    )
    with compiler.workspace([*compiler.DEFINITIONS, "Checker"]) as place:
        for contract in ("k29", "k29star"):
            log = {
                "forecast": p,
                "outcome": y,
                "features": x,
                "kernel": kernel,
                "contract": contract,
                "keep_rows": True,
            }
            tolerance = perfcal.audit(**log).max_defect
            saved = perfcal.audit(**log, tolerance=tolerance * (1 - 1e-9)).to_json()
            for factor, answer in ((1 - 1e-9, "true"), (1 + 1e-9, "false")):
                text, arguments = witness.in_coq(
                    saved | {"tolerance": Fraction(tolerance * factor)}
                )
                printed = place.compile("Try", f"{text}\nEval vm_compute in check {arguments}.")
                assert printed.split()[:2] == ["=", answer]


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"kernel": "rbf(p, width=1) + linear(x)"}, "polynomial kernels"),
        ({"kernel": '1. Redirect "x" Print nat'}, "bad kernel"),
        ({"witness": None}, "witness of a violated"),
    ],
)
def test_what_the_checker_cannot_take_never_reaches_coq(changes, problem):
    def written(saved):
        witness.require_witness(saved)
        witness.in_coq(saved)

    with pytest.raises(perfcal.InputError, match=problem):
        written(json.loads(VIOLATED.read_text()) | changes)
