"""One log gives one result, whichever library wrote it, and on either side of every limit.

LOGS sets the number of generated logs. By default there are enough for each kind of audit.
"""

import os
import random
import re
import sys
import tempfile
from pathlib import Path

import pytest
import writers

import perfcal
from perfcal.logs import sample
from perfcal.logs.columns import distinct
from perfcal.logs.files import streaming

EVERY_WRITER = [*writers.WRITERS, *writers.IN_MEMORY]
QUICK_WRITERS = [*writers.SINGLE_FILES, *writers.FOLDERS, *writers.PARTITIONED, "pandas frame"]
AUDITS = [
    {},
    {"groups": "region,size", "benchmark": "rival"},
    {"event": "race", "time": "day", "groups": "region", "drop_missing": True},
    {"cluster": "race,region", "weight": "size", "time": "t", "drop_missing": True},
    {"forecast": "bound", "outcome": "size", "quantile": 0.9},
    {"promise": "sum(y - p) <= 9*sqrt(T)", "time": "t"},
]


def findings(source, options):
    """All but what names the source, or quotes a value as that source spells it."""
    result = perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options).to_json()
    del result["source"]
    text = re.sub(r"(size = \d),", r"\1.", repr(result))
    return re.sub(r"(line|row) \d+( of '.*?')?|[T ]00:00:00(\.000)?", "", text).replace('"', "'")


def differing(log, names, audits):
    """The writers whose log gives another result than the Arrow table itself."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        sources = {name: writers.written(name, log, Path(folder)) for name in names}
        for options in audits:
            # Partitions lose the order of the rows, and with it what the sample holds.
            is_ordered = options.get("time") == "t"
            expected = findings(log, options)
            found += [
                (name, options)
                for name, source in sources.items()
                if (is_ordered or name not in writers.PARTITIONED)
                and findings(source, options) != expected
            ]
    return found


def set_limit(monkeypatch, name, value):
    modules = [module for path, module in sys.modules.items() if path.startswith("perfcal.logs")]
    assert any(hasattr(module, name) for module in modules)
    for module in modules:
        if hasattr(module, name):
            monkeypatch.setattr(module, name, value)


@pytest.mark.parametrize("seed", range(int(os.environ.get("LOGS", len(AUDITS) // 2))))
def test_every_writer_with_the_limits_brought_near(seed, monkeypatch):
    rng = random.Random(seed)
    rows, columns = rng.randint(40, 300), rng.choice([10, 12, 60, 61, 63])
    set_limit(monkeypatch, "PIECE", rng.choice([2000, 5000, streaming.PIECE]))
    monkeypatch.setattr(sample, "_STRETCH", 10)
    monkeypatch.setattr(distinct, "_STRETCH", rows + rng.choice([-rows // 2, -1, 0, 1]))
    for name in ("SAMPLE_ROWS", "_MOST_FOR_CORRELATION"):
        set_limit(monkeypatch, name, rows + rng.choice([-rows // 2, -1, 0, 1]))
    audits = [AUDITS[i % len(AUDITS)] for i in (2 * seed, 2 * seed + 1)]
    assert differing(writers.generated(seed, rows, columns), EVERY_WRITER, audits) == []


def test_the_comparison_sees_a_lost_row_and_a_lost_warning(monkeypatch):
    log = writers.generated(0, 200)
    assert "--event race" in findings(log, {})
    monkeypatch.setitem(writers.IN_MEMORY, "short", lambda log: log[1:])
    monkeypatch.setitem(writers.IN_MEMORY, "narrow", lambda log: log.select(["p", "y"]))
    assert differing(log, ["short", "narrow"], [{}]) == [("short", {}), ("narrow", {})]


def test_a_measurement_with_decimal_commas_is_taken_for_no_cluster():
    log = writers.generated(12_000, 12_000)
    assert differing(log, ["pandas CSV in German"], [AUDITS[2]]) == []


@pytest.mark.long
def test_some_writers_past_the_real_sample_and_the_real_piece():
    log = writers.generated(1, sample.SAMPLE_ROWS + 1, columns=26)
    assert len(writers.frame(log).to_csv()) > 2 * streaming.PIECE
    assert differing(log, ["pandas CSV", "DuckDB Parquet", "pyarrow dataset"], [AUDITS[1]]) == []


# Where R's row names are told, labels are listed, a header is sought and the start of a file is
# sniffed; pyarrow's batches; the sample; DuckDB's row groups; correlations; a stretch of groups.
REAL_LIMITS = [50, 100, 200, 800, 12_000, 2**15, 50_000, 122_880, 200_000, 2**18]


@pytest.mark.long
@pytest.mark.parametrize("past", [0, 1])
@pytest.mark.parametrize("limit", REAL_LIMITS)
def test_every_writer_at_the_real_limits(limit, past):
    names = EVERY_WRITER if limit <= sample.SAMPLE_ROWS else QUICK_WRITERS
    audits = AUDITS if limit <= 12_000 else AUDITS[1:4]
    assert differing(writers.generated(limit + past, limit + past), names, audits) == []


def test_the_spelling_of_an_event_does_not_change_how_sums_round():
    assert differing(writers.generated(100, 100), ["pandas CSV"], [AUDITS[2]]) == []
