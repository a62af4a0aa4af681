"""Whatever flags the audit names work on that log, typed into a shell as they are printed."""

import json
import re
import shlex

import dependent
import hinting
import numpy as np
import pandas as pd
import pytest

from perfcal.cli import app
from perfcal.exiting import Finished

ADVICE = re.compile(
    r"\b(?:with|add) (--(?!above).*?)(?: and without .*| --once)?(?:: use that|\.(?: [A-Z]|$))"
)


def made(make):
    return make(np.random.default_rng(0))


@pytest.fixture
def audit(tmp_path, monkeypatch):
    """Runs the command on a frame, and gives its first line and its warnings."""
    monkeypatch.chdir(tmp_path)

    def run(frame, flags):
        if frame is not None:
            frame.to_csv("log", index=False)
        arguments = ["audit", "log", "--forecast", "p", "--outcome", "y", "--json", "found.json"]
        with pytest.raises(Finished) as ended:
            app([*arguments, *shlex.split(flags)])
        assert ended.value.code != 2
        found = json.loads((tmp_path / "found.json").read_text())
        return [found["summary"], *found["notes"]]

    return run


def last_row(frame, **values):
    return pd.concat([frame, frame[:1].assign(**values)])


def reversed_labels(names):
    frame = made(hinting.independent(1))
    return frame.assign(y=np.array(names)[1 - frame["y"].astype(int)])


KEYED = made(hinting.keyed(2))
PLACES = made(hinting.framed(dependent.places(0.3), time="day"))
AHEAD = made(hinting.framed(dependent.ahead(7, rows=2000), time="day"))
SAMPLED = made(hinting.framed(dependent.sampled(1.0), weight="w"))
COUNTS = made(hinting.framed(dependent.counted(0.0), trials="n"))
TALLIES = PLACES.round(1).value_counts(["region", "p", "y"]).reset_index()
ODD_NAMES = ["team, \"home\" or 'away'", "a $name; with\ntwo lines " + "x" * 90]
IN_PAIRS = pd.concat([PLACES, PLACES.assign(day=PLACES["day"] + 1000)]).assign(
    id=np.tile(np.arange(len(PLACES)), 2)
)

CASES = {
    "events": (KEYED, "--time day", "--event key0,key1"),
    "events with a blank": (KEYED.replace({"key1": {3: None}}), "", "--event key0,key1"),
    "events with long ids": (KEYED.assign(key1=KEYED["key1"] + 2**60), "", "--event key0,key1"),
    "events with odd names": (
        KEYED.rename(columns=dict(zip(["key0", "key1"], ODD_NAMES, strict=True))),
        "--time day",
        "--event '\"team, ",
    ),
    "events that once disagree": (last_row(KEYED, y=1 - KEYED["y"][0]), "", "--cluster key0,key1"),
    "events with no id": (
        KEYED.assign(p=np.tile(KEYED["p"][:240], 8))[["p", "y"]],
        "",
        "--event p",
    ),
    "places": (PLACES, "", "--time day --cluster day"),
    "places, once with no day": (
        last_row(PLACES, day=None),
        "",
        "--time day --cluster day --drop-missing",
    ),
    "places under an odd name": (PLACES.rename(columns={"day": "-day, UTC"}), "", "--cluster"),
    "places whose events span days": (IN_PAIRS, "--time day --event id", "--lag 1"),
    "a week ahead": (AHEAD, "", "--time day"),
    "a lag that is too short": (AHEAD, "--time day --lag 2", "--lag"),
    "weights": (SAMPLED, "", "--weight w"),
    "weights with a gap": (last_row(SAMPLED, w=None), "", "--weight w --drop-missing"),
    "weights under an odd name": (SAMPLED.rename(columns={"w": ODD_NAMES[0]}), "", "--weight"),
    "counts": (COUNTS, "", "--trials n"),
    "tallies": (TALLIES, "", "--count count"),
    "a countdown": (made(hinting.matches(-1)), "--time day --event match", "--reverse-time"),
    "a thinned group": (
        made(hinting.isles(400)),
        "--weight sampling --groups group",
        "--max-weight",
    ),
    "hospitals": (made(hinting.hospitals()), "", "--cluster hospital"),
    "campaigns": (made(hinting.campaigns()), "--trials trials", "--cluster p"),
    "like campaigns": (made(hinting.campaigns(low=0.2, high=0.2)), "--trials trials", "--lag 1"),
    "reversed numbers": (reversed_labels([0, 1]), "", "--positive 0"),
    "reversed signs": (reversed_labels([-1, 1]), "", "--positive=-1"),
    "thousands": (SAMPLED.assign(w="1,000"), "--weight w", "--decimal comma"),
}


@pytest.mark.parametrize("name", CASES)
def test_the_advised_flags_work(name, audit):
    frame, given, expected = CASES[name]
    advised = [found[1] for note in audit(frame, given) if (found := ADVICE.search(note))]
    assert any(expected in flags for flags in advised), advised
    for flags in (*advised, " ".join(advised)):
        assert not any(flags in note for note in audit(None, f"{given} {flags}"))


@pytest.mark.parametrize("given", ["", "--benchmark h"])
def test_the_flags_for_amounts_work(given, audit):
    notes = audit(AHEAD.assign(y=AHEAD["p"].round(3), h=0.5), given)
    (note,) = (note for note in notes if "Not every outcome" in note)
    advised = re.findall(r"(--\w+) [XQ]", note)
    assert advised == (["--above"] if given else ["--above", "--quantile"])
    for flag in advised:
        assert note not in audit(None, f"{given} {flag} 0.5")


def test_where_no_flag_works_an_accusation_is_undecided(audit):
    summary, note = audit(AHEAD.assign(w=1, p=AHEAD["p"] / 2), "--time day --weight w")[:2]
    assert summary.endswith(
        "but the rows may not be independent single outcomes: add --independent if they are"
    )
    assert "No option allows for that on this log: --lag does not go with --weight" in note


def test_a_folder_needs_a_time_for_its_events(audit):
    KEYED.to_parquet("log", partition_cols=["region"])
    assert "--time day --event key0,key1" in " ".join(audit(None, ""))
    assert audit(None, "--event key0,key1 --time day")[1:] == []
