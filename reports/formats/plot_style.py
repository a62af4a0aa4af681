"""What all plots share."""

from perfcal.reports.document import harmless

BLUE, RED, GREY = "#1f5fa8", "#b3261e", "#6b7280"
ORANGE = "#c96a00"


def short(name: str, most: int = 30) -> str:
    name = harmless(name)
    return name if len(name) <= most else f"{name[: most - 17]}…{name[-16:]}"


def in_legend(name: str) -> str:
    """matplotlib reads $ as mathematics, and leaves out a label that starts with _."""
    return short(name).replace("$", "").lstrip("_")
