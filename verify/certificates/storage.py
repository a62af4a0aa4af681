"""The stored form of a certificate: reading one safely, and its packed transcripts."""

import json
import sys
from collections.abc import Sequence
from importlib.resources import files
from math import isfinite
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike
from perfcal.verify.certificates.saved import SavedCertificate
from perfcal.verify.promises.rules import Rules
from perfcal.verify.results.certification import Packed
from perfcal.verify.results.common import FORMATS, Json
from perfcal.verify.results.json_limits import (
    MAX_CERTIFICATE_BYTES,
    bounded_json,
)
from perfcal.verify.results.long_witnesses import with_whole_witness
from perfcal.verify.results.packing import deflated, inflated
from perfcal.verify.transcripts.exact_tier import Round

if TYPE_CHECKING:  # recheck does without numpy
    from perfcal.impl.transcript import Floats

_LONGEST_PROBLEM = 160
"""Characters. A longer message from the validator quotes a whole field."""


def read_result(path: PathLike) -> Json:
    """Any saved result of a format this version knows."""
    try:
        with open(path, "rb") as stream:
            data = stream.read(MAX_CERTIFICATE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_CERTIFICATE_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_CERTIFICATE_BYTES >> 20} MiB")
    saved = bounded_json(data, str(path))
    if not isinstance(saved, dict) or "format" not in saved:
        raise InputError(f"{path} is not a result saved by perfcal")
    if saved["format"] not in FORMATS:
        known = f"this version reads 1 to {FORMATS[-1]}"
        raise InputError(f"{path} has format {saved['format']!r:.20}; {known}")
    return saved


def validated(saved: Json) -> SavedCertificate:
    """The result, if it is a certificate as the published schema describes one."""
    from jsonschema import Draft202012Validator

    if saved.get("command") != "certify" and "first_violation" not in saved:
        raise InputError("this is not a certificate: those come from certify and audit --kernel")
    schema = json.loads(files("perfcal.verify").joinpath("certificate.schema.json").read_bytes())
    for error in Draft202012Validator(schema).iter_errors(_with_rounds_checked(saved)):
        problem = (
            error.message
            if len(error.message) < _LONGEST_PROBLEM
            else f"it breaks {error.validator!r}"
        )
        raise InputError(f"malformed certificate at {error.json_path}: {problem}")
    for name in ("tolerance", "tolerance_floor"):
        if not isfinite(saved.get(name) or 0):
            raise InputError(f"malformed certificate at $.{name}: it is not finite")
    return cast(SavedCertificate, with_whole_witness(saved) | {"dim": int(saved["dim"])})


def _with_rounds_checked(saved: Json) -> Json:
    """The result without its witness's rounds, on each of which jsonschema would spend a third of
    a millisecond. They are checked here instead, as the schema's `round` describes them."""
    import msgspec

    if not isinstance(witness := saved.get("witness"), dict):
        return saved
    number = Annotated[float, msgspec.Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
    forecast: Any = number | Literal["nan", "inf", "-inf"]
    types = {"x": list[number], "p": forecast | list[forecast] | None, "y": number | list[number]}
    rounds: Any = msgspec.defstruct("Round", list(types.items()))
    lists = [name for name in ("rounds", "other", "after") if isinstance(witness.get(name), list)]
    for name in lists:
        try:
            msgspec.convert(witness[name], list[rounds])
        except msgspec.ValidationError as error:
            raise InputError(f"malformed certificate at $.witness.{name}: {error}") from None
    return saved | {"witness": witness | {name: [] for name in lists}}


def pack(rows: "Floats") -> Packed:
    """An array whose rows are the entries of x, p and y."""
    return {"rounds": len(rows), "data": deflated(rows.astype("<f8").tobytes())}


def unpack(packed: Packed, rules: Rules) -> Sequence[Round]:
    lengths = rules.dim, rules.forecasts.length, rules.outcomes.length
    return inflated(packed["data"], int(packed["rounds"]), *lengths)
