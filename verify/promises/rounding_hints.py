"""Telling when a violation is only a matter of which bin a rounded forecast falls in."""

import re
from collections.abc import Sequence
from contextlib import suppress

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Transcript
from perfcal.verify.promises.terms import Terms, read_terms

_BINS = re.compile(r"\bbins\(([^(),]+)\)")


def shift_hint(terms: Terms, broken: Sequence[Transcript]) -> list[str]:
    """If the games keep the promise once the edges move by a rounding error, a sentence on it."""
    fields = terms.fields()
    texts = [fields["tests"]] if fields["tests"] else fields.get("promise") or []
    if not (broken and (first := _BINS.search(" ".join(texts)))):
        return []
    single = all((one.p.astype("float32") == one.p).all() for one in broken)
    for shift in ("-1e-12", "1e-12", *(("-1e-7", "1e-7") if single else ())):
        moved = [_BINS.sub(rf"bins(\1, shift={shift})", text) for text in texts]
        with suppress(InputError):
            changed = {"tests": moved[0]} if fields["tests"] else {"promise": moved}
            promise = read_terms(fields | changed | {"domain": None}).promise
            if all(promise.judge(one).verdict == "holds" for one in broken):
                return [
                    "Some forecasts lie within rounding of a bin's edge, as the float 0.3 lies "
                    "just below 3/10. These rounds keep the promise with "
                    f"bins({first[1]}, shift={shift})."
                ]
    return []
