"""Prints the seconds that the slowest fuzzed promise takes to audit."""

import os
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))

from fuzzed_promises import EXTREMES, audit, fuzzed


def seconds(promise: str) -> float:
    began = time.perf_counter()
    audit(promise)
    return time.perf_counter() - began


if __name__ == "__main__":
    damaged = map(fuzzed, range(int(os.environ.get("PROMISES", "2000"))))
    promises = damaged if sys.argv[1] == "damaged" else (text for text, _ in EXTREMES.values())
    print(max(map(seconds, promises)))
