"""Reading one date, time or duration in a stated way. Nothing here guesses or asks the machine.

dateutil reads the dates. Left to itself it would swap day and month wherever only that fits, take
this year for a missing one, and turn the sign of GMT+0200 around.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from functools import lru_cache, partial

from dateutil import parser

_NUMERIC = re.compile(r"(?<![\d:])(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d\d|\d{4})(?![\d:])\.?")
_SHOWS_ITS_ORDER = re.compile(r"^\d{4}|^\d\d?\D\d{4}\b|\d{4}[-/.]\d|[A-Za-z]{3}")
_CLOCK = re.compile(
    r"T?(?<!\d)(?P<hours>\d\d?)"
    r"(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-6]\d(?:[.,]\d+)?))?|(?= ?[aApP]\.?[mM]\b))"
    r"(?!:?\d)(?P<half> ?[aApP]\.?[mM]\.?)?"
    r"(?P<offset> *(?:[-+]\d\d?:\d\d|[-+]\d{3,4}(?![-/.\d])|\+\d\d?(?!\d)|-\d\d? *$))?"
)
"""A time of day, such as 09:30:15.5, 9h30, 9 PM or 09:30 -0500."""
_BETWEEN = " -/.,;:"
"""What may part a time from its date."""
_ZONE = re.compile(r"(?<![A-Za-z])(?!SAT|OCT|AT\b|SEPT|ST\b)(UTC|Z|MSK|[A-Z]{1,4}T)(?![A-Za-z])")
_BESIDE_AN_OFFSET = re.compile(r"(GMT|UTC) ?(?=[-+]\d)|\([A-Za-z ]+\)$")
_DURATION = re.compile(r"(?:(-?\d+) days?,? ?)?(?:\+?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?)?", re.I)
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?", re.I)

_AMERICAN = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_HOURS |= {"JST": 9, "AEST": 10, "AEDT": 11} | {n: h for n, h in _AMERICAN.items() if n[0] != "C"}

_FIRST_YEAR = 1000  # an earlier one is a missing year, or some other number taken for it

_START_OF_DURATIONS = datetime(5000, 1, 1)
"""The middle of the years that Python has, so that long durations of either sign fit."""


def zones_of(texts: Collection[str]) -> dict[str, int]:
    """Hours by name. CST, IST and the like have several meanings, so their company decides."""
    names = set(_ZONE.findall("\n".join(_BESIDE_AN_OFFSET.sub("", text) for text in texts)))
    if len(names) == 1 and not names & _HOURS.keys():  # whatever it means, the order is the same
        return dict.fromkeys(names, 0)
    if names <= {"GMT", "BST"}:
        return {"GMT": 0, "BST": 1}
    return _AMERICAN if names <= set(_AMERICAN) else _HOURS


def depends_on_order(text: str) -> bool:
    return not text[:4].isdigit() and bool(_NUMERIC.search(text))


def parse_duration(text: str) -> datetime:
    """As a time after a fixed start. A time of day alone reads the same way."""
    sign, text = (-1, text[1:]) if text.startswith("-P") else (1, text)
    if not (found := _DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return _START_OF_DURATIONS + sign * timedelta(days, seconds, minutes=minutes, hours=hours)


def parse_date(text: str, order: str, zones: dict[str, int]) -> datetime:
    """`order` says which of the numbers is the day, the month and the year, unless they show it."""
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    text = _BESIDE_AN_OFFSET.sub(" ", text).replace("_", " ")
    zone = _ZONE.search(text)
    text, past_the_hour = _split_at_the_hour(_ZONE.sub(" ", text))
    moment = _to_the_hour(text, order) + past_the_hour
    if zone and not moment.tzinfo:
        return moment.replace(tzinfo=timezone(timedelta(hours=zones[zone[1]])))
    return moment


def _split_at_the_hour(text: str) -> tuple[str, timedelta]:
    """The text with its time moved to the end and cut to the hour, and what was cut off.

    dateutil would take a date that follows a time for that time's offset.
    """
    text, days = re.subn(r"(?<![\d:])24:00", "00:00", text)
    if not (clock := _CLOCK.search(text)):
        return text, timedelta()
    before, after = text[: clock.start()].strip(_BETWEEN), text[clock.end() :].strip(_BETWEEN)
    if ":" in before + after:
        raise ValueError(text)
    hours, minutes, seconds, half, offset = clock.groups("")
    rest = timedelta(days, float(seconds.replace(",", ".") or 0), minutes=int(minutes or 0))
    return f"{before} {after} {hours}:00{half}{offset}".strip(), rest


@lru_cache(maxsize=1 << 16)  # dateutil is slow, and many rows share an hour
def _to_the_hour(text: str, order: str) -> datetime:
    if depends_on_order(text) and (found := _NUMERIC.search(text)):
        parts = dict(zip(order, found.group(1, 3, 4), strict=True))
        layout = "%Y %m %d" if len(parts["y"]) == 4 else "%y %m %d"
        day = datetime.strptime("{y} {m} {d}".format_map(parts), layout)
        text = text.replace(found[0], f" {day:%Y-%m-%d} ", 1)
    elif not _SHOWS_ITS_ORDER.search(text):
        raise ValueError(text)
    parse = partial(parser.parse, text, yearfirst=order == "ymd")
    moment: datetime = parse(default=datetime.min)
    # A month may stand alone, but beside a time it has lost its day to some other part.
    lacks_day = ":" in text and moment.day == 1 and parse(default=datetime(1, 1, 2)) != moment
    if moment.year < _FIRST_YEAR or lacks_day:
        raise ValueError(text)
    return moment
