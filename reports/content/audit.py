"""What the report of `audit` says."""

from collections.abc import Mapping

from perfcal.reports.content import calibration, evidence
from perfcal.reports.document import (
    Blocks,
    PageOnly,
    Text,
    harmless,
)
from perfcal.verify.results.audits import GroupAudit, KernelAudit, LogSource

_ROLES = (
    *("forecast", "outcome", "above", "features", "groups", "time", "event", "cluster", "lag"),
    *("weight", "max_weight", "trials", "count"),
)
_MOST_NAMES = 12
"""Of classes or columns in one line."""

_SWITCHES = {"logits": "forecasts are log odds", "reverse_time": "time runs backwards"}


def blocks(result: GroupAudit | KernelAudit) -> Blocks:
    yield PageOnly([Text(harmless(_what_was_read(result.source)))])
    yield from (Text(harmless(note), warning=True) for note in result.notes)
    if result.dropped:
        yield Text(f"Rows left out for a missing value: {result.dropped:,}.")
    yield from (
        _kernel_audit(result) if isinstance(result, KernelAudit) else calibration.blocks(result)
    )


def _what_was_read(source: LogSource) -> str:
    """Such as "File: log.csv · forecast: p · outcome: y · lag: 7"."""
    given: Mapping[str, object] = source
    parts = [f"File: {source['name']}" if source["name"] else "Data in memory"]
    parts += [
        f"{role.replace('_', ' ')}: {_listed(value)}"
        for role in _ROLES
        if (value := given.get(role)) not in (None, [])
    ]
    return " · ".join([*parts, *(words for flag, words in _SWITCHES.items() if given.get(flag))])


def _listed(value: object) -> str:
    """A number, or names. Of very many names, the first ones and the last."""
    if isinstance(value, float):
        return f"{value:.10g}"
    names = value if isinstance(value, list) else [name.strip() for name in str(value).split(",")]
    if len(names) > _MOST_NAMES:
        names = [*names[:3], "…", f"{names[-1]} ({len(names)} columns)"]
    return ", ".join(names)


def _kernel_audit(result: KernelAudit) -> Blocks:
    if result.witness:
        yield from evidence.witness(result.witness)
    elif result.explanation:
        yield Text(result.explanation)
    promise = evidence.spec(result).promise
    prefix = None if promise.cumulative else result.first_regret_violation
    regret = f" The regret itself is past its bound at round {prefix:,}." if prefix else ""
    score = result.max_defect if result.max_share is None else result.max_share
    yield Text(f"The largest {promise.score_name} is {score:.3g}.{regret}")
    if promise.searched and not result.first_violation:
        yield Text(evidence.SEARCHED)
    yield from evidence.curves(result)
    yield Text(f"Checked: the {evidence.spec(result).statement()}.", quiet=True)
    yield evidence.trust(result)
