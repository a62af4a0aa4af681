"""Dates and times, however they are joined, are read as written or refused."""

from datetime import datetime
from itertools import product

import pytest

from perfcal.logs.columns.dates import parse_date

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d%b%Y"]
TIMES = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%Hh%M"]
MOMENTS = [datetime(2024, 2, 1, 9, 30), datetime(2023, 11, 13, 21, 7)]


@pytest.mark.parametrize("between", [" ", " - ", ", ", "_", " at ", "/"])
def test_a_time_before_or_after_its_date(between):
    for date, time, moment in product(DATES, TIMES, MOMENTS):
        for layout in (date + between + time, time + between + date):
            assert parse_date(moment.strftime(layout), "dmy", {}) == moment, layout


def test_a_colon_before_a_time_with_seconds():
    assert parse_date("2024/02/13:09:30:15", "dmy", {}) == datetime(2024, 2, 13, 9, 30, 15)


@pytest.mark.parametrize(
    "text",
    ["2024/02/13:09:30", "09:30:15.13 Feb 2024", "13/02/2024 09:30 10:30", "13 Feb 09:30"],
)
def test_no_part_is_made_up_or_passed_over(text):
    with pytest.raises(ValueError, match=r"(?i)feb|2024"):
        parse_date(text, "dmy", {})
