"""A saved result as JUnit XML. Violated or refused is a failure, and an open verdict an error."""

from collections.abc import Iterator
from xml.etree import ElementTree

from perfcal.reports.document import harmless
from perfcal.reports.formats.terminal import text
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Result
from perfcal.verify.results.paper import CheckReport, Proofs

_TAGS = {"violated": "failure", "undecided": "error", "skipped": "skipped"}
_RECHECKED = {"refused": "violated", "unconfirmed": "undecided"}


def _cases(result: Result) -> Iterator[tuple[str, str, str]]:
    """(name, status, message)"""
    for claim in result.claims if isinstance(result, Proofs | CheckReport) else ():
        status, recorded = claim["status"], claim["recorded"]
        verdict = "holds" if status == recorded else status if status == "undecided" else "violated"
        yield claim["id"], verdict, f"{status}; recorded as {recorded}"
    for check in result.checks if isinstance(result, Certificate | CheckReport) else ():
        skipped = check.status == "skipped"
        yield (
            check.name,
            check.status,
            "not reached" if skipped else check.detail or result.summary,
        )
    if not isinstance(result, Proofs | CheckReport | Certificate):
        yield result.command, _RECHECKED.get(result.verdict, result.verdict), result.summary


def junit(result: Result) -> str:
    name, cases = f"perfcal.{result.command}", list(_cases(result))
    statuses = [status for _, status, _ in cases]
    counts = {
        "tests": str(len(cases)),
        "failures": str(statuses.count("violated")),
        "errors": str(statuses.count("undecided")),
    }
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(
        root, "testsuite", counts, name=harmless(name), skipped=str(statuses.count("skipped"))
    )
    for title, status, message in cases:
        case = ElementTree.SubElement(
            suite, "testcase", classname=harmless(name), name=harmless(title)
        )
        if status in _TAGS:
            detail = ElementTree.SubElement(case, _TAGS[status], message=harmless(message))
            detail.text = None if status == "skipped" else text(result)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'
