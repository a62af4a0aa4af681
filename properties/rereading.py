"""Running a failed certification again under its innocent readings, and choosing what to report."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.impl.files import without_folders
from perfcal.properties import doubts
from perfcal.properties.arguments import Arguments
from perfcal.properties.case import Case
from perfcal.properties.jobs import Check
from perfcal.properties.search.findings import Findings
from perfcal.verify.promises.readings import Reading, try_readings

_RAN = Check("reading_is_tried", "The certification can be run under an innocent reading.")

_ONLY_LOOSEN = {"tolerance", "tolerance_floor", "bound"}
"""The options whose readings leave the game as it was."""


class Attempt(NamedTuple):
    arguments: Arguments
    case: Case


def under(reading: Reading, arguments: Arguments) -> Arguments:
    target, runs = arguments.target, arguments.runs
    stated = replace(arguments.stated, **reading.changes)
    return Arguments(
        replace(target, ignores_own_seeds=True) if reading is doubts.OWN_SEED else target,
        stated,
        arguments.search,
        replace(runs, delta=None) if stated.expected else runs,
    )


def after_readings(arguments: Arguments, check: Callable[[Arguments], Case]) -> Attempt:
    """The run to report. A violation stands only if `check` fails under each of its readings."""

    def doubt(run: Attempt) -> Reading | None:
        readings = doubts.readings_of(run.case, arguments.stated)
        return next((each for each in readings if under(each, run.arguments).fit_together()), None)

    def again(run: Attempt, reading: Reading) -> Attempt:
        changed = under(reading, run.arguments)
        try:
            return Attempt(changed, check(changed))
        except InputError as error:  # the user did not ask for this run, so it is no bad usage
            case = Case(changed.standard.settings, [])
            case.add(_RAN, Findings(stalled=without_folders(str(error))))
            return Attempt(changed, case)

    first = Attempt(arguments, check(arguments))
    tried = try_readings(first, doubt, again)
    last = tried.last.case
    if not tried.readings or (tried.is_default and last.found.status == "holds"):
        return tried.last
    if last.found.status != "violated" or tried.is_doubted:
        first.case.doubt(tried.outcome(last.found.status, last.found.stalled))
        first.case.causes += tried.reasons
        return first
    if set(tried.changes) <= _ONLY_LOOSEN:  # then the promise is broken as it was stated, too
        last.settings = first.case.settings
        return Attempt(arguments, last) if last.found.failure else first
    last.causes.append(tried.found_with)
    return tried.last
