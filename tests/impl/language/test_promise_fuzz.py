"""Any text given as a promise gets a verdict or a clear refusal, and nothing else.

`make relations` runs 20,000 texts, and `make bench` times the slowest of them.
"""

import os
from collections import Counter

import pytest
from fuzzed_promises import EXTREME_TOLERANCE, EXTREMES, audit_or_refusal, fuzzed

pytestmark = pytest.mark.filterwarnings("error")

COUNT, FIRST = int(os.environ.get("PROMISES", "500")), int(os.environ.get("FIRST_SEED", "0"))


@pytest.mark.parametrize("start", range(FIRST, FIRST + COUNT, 500))
def test_damaged_and_random_text(start):
    seen, failures = Counter(), []
    for seed in range(start, start + 500):
        try:
            seen[audit_or_refusal(fuzzed(seed))] += 1
        except Exception as error:
            failures.append(f"seed {seed}: {error!r:.200}")
    assert not failures, "\n".join(failures)
    assert min(seen["refused"], seen["holds"], seen["violated"]) >= 10


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.long] * n.startswith("most")) for n in EXTREMES]
)
def test_text_at_the_limits(name):
    promise, expected = EXTREMES[name]
    assert audit_or_refusal(promise, tolerance=EXTREME_TOLERANCE) == expected
