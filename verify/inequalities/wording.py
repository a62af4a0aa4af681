"""A broken inequality in words."""

from perfcal.verify.inequalities.ledger import Breach
from perfcal.verify.results.numbers import shown


def member_words(member: object) -> str:
    if isinstance(member, list):
        return f"[{', '.join(map(member_words, member))}]"
    return shown(member, 6) if isinstance(member, float) else str(member)


def explanation(breach: Breach, rounds: int, tolerance: float) -> str:
    """Both sides as they were written, with as many digits as tell them apart."""
    clause = breach.part.clause
    windows = {rival.name for rival in clause.rivals if rival.kind == "windows"}
    named = [
        f"{name} = rounds {member:,} to {rounds:,}"
        if name in windows
        else f"{name} = {member_words(member)}"
        for name, member in breach.bindings.items()
    ]
    differ = (n for n in range(4, 18) if f"{breach.left:.{n - 1}g}" != f"{breach.right:.{n - 1}g}")
    digits = next(differ, 17)
    sides = [
        f"{text.replace('**', '^')} = {value:.{digits}g}" if text != f"{value:g}" else text
        for text, value in zip(clause.sides, (breach.left, breach.right), strict=True)
    ]
    first, second = sides[::-1] if clause.flipped else sides
    members = f", with {' and '.join(named)}" if named else ""
    slack = (
        f" The tolerance is {tolerance:g}." if breach.left - breach.right < 100 * tolerance else ""
    )
    relation = "at least" if clause.flipped else "at most"
    return (
        f"After round {rounds:,}{members}:\n{first}, but it should be {relation}\n{second}.{slack}"
    )
