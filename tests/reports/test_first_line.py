"""The first line of a pass says what was played, and a report has one highest share."""

import json
import re

import pytest
from conftest import ROOT

import perfcal

COUNTING = """
import pathlib

class Model:
    total = 0.0

    def predict(self, x):
        return float(self.total > 0)

    def update(self, x, p, y):
        self.total += y - p
        ROUNDS.write(b".")

ROUNDS = pathlib.Path(__file__).with_name("rounds").open("ab", buffering=0)
"""


def test_it_gives_the_rounds_that_the_target_itself_counted(cli, module, tmp_path):
    promise = ["--promise", "abs(sum(y - p)) <= 4", "--budget", "quick", "--max-rounds", 20]
    done = cli("certify", module(COUNTING), *promise, "--json", "c.json", "--html", "c.html")
    rounds = (tmp_path / "rounds").stat().st_size
    line = f"no violation in {rounds:,} rounds played; the highest share of the bound was 25%"
    assert done.stdout.splitlines()[0] == f"HOLDS  {line}"
    assert line in (tmp_path / "c.html").read_text()
    assert set(re.findall(r"\d+%|0\.25\b", done.stdout)) == {"25%"}
    assert perfcal.recheck(tmp_path / "c.json")


@pytest.mark.parametrize("name", ["2-interval-holds", "2-ranges-holds"])
def test_a_stored_pass_gets_the_same_line(name):
    path = ROOT / f"tests/samples/certificate-{name}.json"
    played = json.loads(path.read_text())["coverage"]["played"]
    assert f"{played:,} rounds played" in perfcal.report(path).splitlines()[0]


def test_counted_runs_show_one_share():
    found = perfcal.certify(
        "perfcal:AnyKernel('tests(bins(2))')",
        promise="abs(sum(y - p)) <= 4*sqrt(T)",
        randomised=True,
        budget="quick",
        max_rounds=50,
    )
    assert f"{found.coverage['played']:,} rounds played" in repr(found)
    assert len(set(re.findall(r"\d+%", perfcal.report(found)))) == 1
