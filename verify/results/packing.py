"""How the numbers of rounds are written in JSON: one by one, or packed into a string."""

import base64
import struct
import zlib
from math import isfinite

from perfcal.impl.spaces import Point

SavedForecast = float | str | list[float | str] | None
"""A number that is not finite is "nan", "inf" or "-inf". None is a forecast that never came."""


def as_json(forecast: Point | None) -> SavedForecast:
    """JSON has no number for NaN or infinity."""
    if isinstance(forecast, list):
        return [entry if isfinite(entry) else str(entry) for entry in forecast]
    return forecast if forecast is None or isfinite(forecast) else str(forecast)


def deflated(floats: bytes) -> str:
    """For rows of the entries of x, p and y, as little-endian float64."""
    return base64.b64encode(zlib.compress(floats)).decode()


def inflated(
    text: str, rounds: int, dim: int, p_length: int | None, y_length: int | None
) -> list[tuple[tuple[float, ...], Point, Point]]:
    """The x, p and y of each round. A length of None stands for a number. Raises ValueError."""
    width = dim + (p_length or 1) + (y_length or 1)
    size = rounds * width * struct.calcsize("d")
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(text, validate=True), size + 1)
    except (ValueError, zlib.error) as error:
        raise ValueError(f"its data cannot be unpacked ({error})") from None
    if len(data) != size or not inflater.eof:
        raise ValueError(f"its data is not {rounds} rounds")
    p = slice(dim, dim + p_length) if p_length else dim
    y = slice(-y_length, None) if y_length else -1
    return [(row[:dim], row[p], row[y]) for row in struct.iter_unpack(f"<{width}d", data)]
