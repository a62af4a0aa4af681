"""A column that was not asked for never stops an audit."""

import csv

import pandas as pd
import pytest
from conftest import ROOT

import perfcal
from perfcal import InputError
from perfcal.logs.files import streaming

FILES = ROOT / "tests" / "cases" / "files"
LOG = {"p": [0.25, 0.5, 0.75, 0.125], "y": [0, 1, 1, 0]}


def audit(source, **options):
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def test_a_field_may_be_of_any_length(tmp_path):
    assert audit(FILES / "long_field.csv").verdict == "holds"
    long = "word,\n" * 300_000
    pd.DataFrame({"text": [long, "", "", long]} | LOG).to_csv(path := tmp_path / "log.csv")
    assert audit(path).tests == audit(LOG).tests


@pytest.mark.parametrize("text", ['say "no", twice', '5"', '"', '",0.9,1,"', "C:\\dir\\", '\\"'])
@pytest.mark.parametrize("quoting", [{}, {"doublequote": False, "escapechar": "\\"}])
def test_quotes_may_be_doubled_or_escaped(text, quoting, tmp_path):
    frame = pd.DataFrame({"text": ["a", text, "b", text]} | LOG)
    frame.to_csv(path := tmp_path / "log.csv", quoting=csv.QUOTE_NONNUMERIC, **quoting)
    assert audit(path).tests == audit(LOG).tests


@pytest.mark.parametrize("piece", [10, streaming.PIECE])
def test_a_last_row_is_one_of_totals_only_if_its_numbers_say_so(piece, tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "PIECE", piece)
    frame = pd.DataFrame({"model": ["tree", "net", "net", "mean"]} | LOG)
    frame.to_csv(path := tmp_path / "log.csv", index=False)
    assert audit(path).tests == audit(LOG).tests
    for totals in ("Total,1.625,2", "Average,0.41,0.5", "mean:,0.40625,1", "Sum,,2"):
        path.write_text(frame.to_csv(index=False) + totals)
        with pytest.raises(InputError, match=r"line 6 begins with .*: remove this row of totals"):
            audit(path, drop_missing=True)
