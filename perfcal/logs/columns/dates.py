"""Reading one date, time or duration in a stated way. Nothing here guesses or asks the machine."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta, timezone

_FLAGS = re.ASCII | re.IGNORECASE
_NUMERIC = re.compile(r"(?<![\d:])(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})(?![\d:])\.?", _FLAGS)
_MONTH_ONLY = re.compile(r"(\d{4})[-/.](\d\d?)|(\d\d?)[-/.](\d{4})", _FLAGS)
_MONTH = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?", _FLAGS)
_CLOCK = re.compile(
    r"(?<![\d.])T?(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)?|(?= ?[ap]\.?m))"
    r"(?: ?([ap])\.?m\b\.?)?(?: ?(?:GMT|UTC)? ?([-+])(\d\d?):?(\d\d)?(?![-/.\d]))?",
    _FLAGS,
)
_OFFSET = re.compile(r"\b(?:GMT|UTC) ?([-+])(\d\d?):?(\d\d)?", _FLAGS)
_ZONE = re.compile(
    r"(?<![A-Za-z])(?!SAT|OCT|AT\b|SEPT|ST\b)(UTC|Z|MSK|[A-Z]{1,4}T)(?![A-Za-z]| ?[-+]\d)"
)
_FILLER = re.compile(
    r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|\b(?:at|of|on)\b|[-\s,.;/'_]", _FLAGS
)
_DURATION = re.compile(r"(?:(-?\d+) days?,? ?)?(?:\+?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?)?", _FLAGS)
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?", _FLAGS)

_AMERICAN = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_HOURS = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}
_HOURS |= {"JST": 9, "AEST": 10, "AEDT": 11} | {n: h for n, h in _AMERICAN.items() if n[0] != "C"}
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"

_START_OF_DURATIONS = datetime(5000, 1, 1)
"""The middle of the years that Python has, so that long durations of either sign fit."""


def zone_name(text: str) -> str | None:
    found = _ZONE.search(text)
    return found[1] if found else None


def zones_for(names: Collection[str | None]) -> dict[str, int]:
    """Hours by name. CST, IST and the like have several meanings, so their company decides."""
    if len(names) == 1:  # whatever it means, the order is the same
        return {name: 0 for name in names if name}
    if set(names) <= {"GMT", "BST"}:
        return {"GMT": 0, "BST": 1}
    return _AMERICAN if set(names) <= set(_AMERICAN) else _HOURS


def depends_on_order(text: str) -> bool:
    if text[:4].isdigit():
        return False
    found = _NUMERIC.search(_CLOCK.sub(" ", text))
    return bool(found and len(found[1]) < 4)


def parse_duration(text: str) -> datetime:
    """As a time after a fixed start. A time of day alone reads the same way."""
    sign, text = (-1, text[1:]) if text.startswith("-P") else (1, text)
    if not (found := _DURATION.fullmatch(text) or _ISO_DURATION.fullmatch(text)):
        raise ValueError(text)
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return _START_OF_DURATIONS + sign * timedelta(days, seconds, minutes=minutes, hours=hours)


def parse_date(text: str, order: str, zones: dict[str, int]) -> datetime:
    """`order` says which of the numbers is the day, the month and the year, unless they show it."""
    if text[:4].isdigit():
        try:
            return datetime.fromisoformat(text)
        except ValueError:
            pass
    rest, offset = re.sub(r"\([A-Za-z ]+\)$", " ", text), None
    if named := _ZONE.search(rest):
        if named[1] not in zones:
            raise ValueError(text)
        rest, offset = _without(rest, named), timedelta(hours=zones[named[1]])
    since_midnight = timedelta()
    if clock := _CLOCK.search(re.sub(r"(?<=\d)T(?=\d)", " ", rest)):
        rest, since_midnight = _without(rest, clock), _time_of_day(clock)
        offset = _offset(*clock.groups()[5:]) if clock[6] else offset
    if apart := _OFFSET.search(rest):
        rest, offset = _without(rest, apart), _offset(*apart.groups())
    day = _day(rest.strip().removesuffix("T"), order) + since_midnight
    return day if offset is None else day.replace(tzinfo=timezone(offset))


def _without(text: str, found: re.Match[str]) -> str:
    return f"{text[: found.start()]} {text[found.end() :]}"


def _offset(sign: str, hours: str, minutes: str | None) -> timedelta:
    return int(f"{sign}1") * timedelta(hours=int(hours), minutes=int(minutes or 0))


def _time_of_day(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
    if hour > (12 if clock[5] else 24) or minute > 59 or second > 60:
        raise ValueError(clock[0])
    if clock[5]:
        hour = hour % 12 + (12 if clock[5].lower() == "p" else 0)
    return timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{clock[4] or 0}"))


def _day(text: str, order: str) -> datetime:
    if month := _MONTH.search(text):
        text = re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _without(text, month), flags=_FLAGS)
        numbers, rest = re.findall(r"\d+", text, _FLAGS), re.sub(r"\d+", "", text, flags=_FLAGS)
        if len(numbers) == 1 and len(numbers[0]) == 4:
            numbers.append("1")
        first, second = numbers  # a ValueError unless there are two
        year_first = len(first) == 4 or (order == "ymd" and len(second) < 4)
        parts = dict(zip("yd" if year_first else "dy", numbers, strict=True))
        parts["m"] = str(_MONTHS.split().index(month[1].lower()) + 1)
    elif found := _NUMERIC.search(text):
        order = "ymd" if len(found[1]) == 4 else order
        parts, rest = dict(zip(order, found.group(1, 3, 4), strict=True)), _without(text, found)
    elif found := _MONTH_ONLY.fullmatch(text):
        parts, rest = {"y": found[1] or found[4], "m": found[2] or found[3], "d": "1"}, ""
    else:
        parts, rest = {"y": text[:4], "m": text[4:6], "d": text[6:8]}, text[8:]
    if _FILLER.sub("", rest) or len(parts["y"]) not in (2, 4):
        raise ValueError(text)
    year = int(parts["y"]) if len(parts["y"]) == 4 else datetime.strptime(parts["y"], "%y").year
    return datetime(year, int(parts["m"]), int(parts["d"]))
