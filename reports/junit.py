"""A saved result as JUnit XML. Violated is a failure, and undecided an error."""

from collections.abc import Iterator
from xml.etree import ElementTree

from perfcal.reports.document import harmless
from perfcal.reports.terminal import text
from perfcal.verify.results import Json

_TAGS = {"violated": "failure", "undecided": "error", "skipped": "skipped"}


def _cases(saved: Json) -> Iterator[tuple[str, str, str]]:
    """(name, status, message)"""
    for claim in saved.get("claims", ()):
        status, recorded = claim["status"], claim["recorded"]
        verdict = "holds" if status == recorded else status if status == "undecided" else "violated"
        yield claim["id"], verdict, f"{status}; recorded as {recorded}"
    for check in saved.get("checks", ()):
        skipped = check["status"] == "skipped"
        yield (
            check["name"],
            check["status"],
            "not reached" if skipped else check["detail"] or saved["summary"],
        )
    if "claims" not in saved and "checks" not in saved:
        yield saved["command"], saved["verdict"], saved["summary"]


def junit(saved: Json) -> str:
    name, cases = f"perfcal.{saved['command']}", list(_cases(saved))
    statuses = [status for _, status, _ in cases]
    counts = {
        "tests": str(len(cases)),
        "failures": str(statuses.count("violated")),
        "errors": str(statuses.count("undecided")),
        "skipped": str(statuses.count("skipped")),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name=harmless(name))
    for title, status, message in cases:
        case = ElementTree.SubElement(
            suite, "testcase", classname=harmless(name), name=harmless(title)
        )
        if status in _TAGS:
            detail = ElementTree.SubElement(case, _TAGS[status], message=harmless(message))
            detail.text = None if status == "skipped" else text(saved)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
