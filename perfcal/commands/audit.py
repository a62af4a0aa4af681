"""`audit`: judging a log of forecasts that have already been made."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from perfcal.commands import privacy
from perfcal.commands.audit_doubts import Doubter
from perfcal.commands.audit_run import run_of
from perfcal.commands.group_audit import by_groups
from perfcal.impl.errors import InputError, finite, non_negative, one_of, probability, whole
from perfcal.impl.files import PathLike
from perfcal.impl.language.kernel import TooFewFeatures
from perfcal.impl.language.parser import KernelLike
from perfcal.impl.progress import Progress, silent
from perfcal.logs.files.table import NoSuchColumn
from perfcal.logs.names import labels_of, levels_of, names_of
from perfcal.logs.naming import NamedLog, name_columns, rejoined_request
from perfcal.logs.reading import Log, read_log
from perfcal.logs.request import Request
from perfcal.outputs import Outputs
from perfcal.properties.targets.loading import load_kernel
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.results.audits import AuditBasics, GroupAudit, KernelAudit
from perfcal.verify.results.common import versions
from perfcal.verify.statistics.calibration import Criterion

_DEFAULT_DELTA = 0.05


class _TestOptions(NamedTuple):
    """The options of a test of calibration, as the user gave them."""

    epsilon: float | None
    delta: float | None
    once: bool
    at_least: bool

    def criterion(self) -> Criterion:
        epsilon = non_negative("epsilon", self.epsilon or 0.0)
        delta = probability("delta", _DEFAULT_DELTA if self.delta is None else self.delta)
        return Criterion(epsilon, delta, self.once, self.at_least)


def audit(
    file: object = None,
    *,
    forecast: object,
    outcome: object,
    groups: object = (),
    time: object = None,
    benchmark: object = (),
    epsilon: float | None = None,
    delta: float | None = None,
    kernel: KernelLike | None = None,
    features: object = (),
    contract: str | None = None,
    tolerance: float | None = None,
    drop_missing: bool = False,
    encoding: str | None = None,
    dates: str | None = None,
    event: object = None,
    positive: object = None,
    percent: bool = False,
    missing: str | Sequence[object] = (),
    promise: str | Sequence[str] | None = None,
    outcomes: str | Sequence[float] | None = None,
    forecasts: str | Sequence[float] | None = None,
    horizon: int | None = None,
    sheet: str | None = None,
    cluster: object = None,
    lag: int | None = None,
    weight: object = None,
    trials: object = None,
    classes: object = None,
    quantile: float | str | Sequence[float] | None = None,
    above: float | None = None,
    logits: bool = False,
    decimal: str | None = None,
    count: object = None,
    once: bool = False,
    coverage: float | None = None,
    at_least: bool = False,
    reverse_time: bool = False,
    max_weight: float | None = None,
    independent: bool = False,
    keep_rows: bool = False,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> GroupAudit | KernelAudit:
    """Test a log of forecasts for calibration, or check it against a promise.

    By default this asks whether the errors y − p are larger than luck explains: overall, at each
    level of the forecast, in each group and over time. With `kernel` or `promise` it checks the
    rows exactly, as one game.

    With a `file`, the arguments that stand for columns are their names. Without one they are the
    arrays themselves, and several columns are a dict of arrays.

    Parameters
    ----------
    file : path or table, optional
        A file or folder, `"-"` for standard input, a pandas or polars frame, an Arrow table, a
        DuckDB query, or a dict of columns.
    forecast : column or columns
        The forecast probability. With `classes`, `coverage` or several levels in `quantile`, a
        column for each class, end or level; a matrix such as `predict_proba` returns will do. With
        `promise`, several columns are the entries of a vector.
    outcome : column or columns
        What happened, between 0 and 1 unless another option says otherwise. With `classes`, a
        column of labels or one-hot columns. With `promise`, several columns are a vector.
    groups : columns, optional
        Each value of these columns is a group of rows that is tested on its own.
    time : column, optional
        Numbers or dates that order the rows. With them, drift is tested too.
    benchmark : columns, optional
        Other forecasts of the same outcomes, to compare losses with. They do not affect the
        verdict.
    epsilon : float, optional
        The largest mean error that is no fault, 0 by default. The mean is over all rows, so a small
        group's error counts for little.
    delta : float, optional
        The largest chance of a false alarm, 0.05 by default.
    kernel : str or callable, optional
        Check that the rows are those of a K29 for this kernel.
    features : columns, optional
        With `kernel` or `promise`, the columns of x.
    contract : {"k29", "k29star"}, optional
        With `kernel`, which algorithm the rows should follow, `"k29"` by default.
    tolerance : float, optional
        With `kernel` or `promise`, the allowance for rounding. By default it is 1e-6, or less where
        the kernel or the bound is small.
    drop_missing : bool, default False
        Leave out and count the rows with a missing value, where by default they stop the audit.
    encoding : str, optional
        A text file's encoding, such as `"cp1251"`. By default it is detected.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order of the parts in dates such as 01/02/03.
    event : columns, optional
        Rows that agree in these columns forecast one event, and share its outcome.
    positive : object, optional
        The label of the outcome that counts as 1.
    percent : bool, default False
        Forecasts run from 0 to 100.
    missing : str or list, optional
        Further spellings of a missing value, such as -999.
    promise : str or list of str, optional
        Check that the rows keep this inequality, such as `"abs(sum(y - p)) <= sqrt(T)"`.
    outcomes : str or pair of float, optional
        With `promise`, the range of y or of each entry, [0, 1] by default. Or a space such as
        `"simplex(3)"`, which is the default with `classes`.
    forecasts : str or pair of float, optional
        With `promise`, the same for p. By default it is that of y.
    horizon : int, optional
        With `promise`, the one round that the promise is about.
    sheet : str, optional
        The sheet of a workbook, or the file in an archive. By default, the one with the named
        columns.
    cluster : columns, optional
        Rows that agree in these columns may err together, as patients of one hospital do.
    lag : int, optional
        An outcome becomes known this many distinct times after its forecast, or this many rows
        without `time`.
    weight : column, optional
        For a sampled log, 1 over each row's chance of having been kept.
    trials : column, optional
        The outcome is the number, or the fraction, of events among this many independent trials.
    classes : list or str, optional
        The label of each forecast column, for forecasts of several classes.
    quantile : float, list of float or str, optional
        The forecasts are quantiles of an amount, at this level or these levels.
    above : float, optional
        Outcomes are amounts, and the event is that the amount exceeds this.
    logits : bool, default False
        Forecasts are log odds, or with several classes the inputs of a softmax.
    decimal : {"point", "comma"}, optional
        The decimal mark, for numbers such as 1.149 that could be read in two ways.
    count : column, optional
        Each row stands for this many independent rows that are just like it.
    once : bool, default False
        The log is complete and is audited only once, which allows tests that find smaller errors.
        By default `delta` holds however often a growing log is audited.
    coverage : float, optional
        The two forecast columns are the ends of an interval that should hold the outcome with this
        probability.
    at_least : bool, default False
        With `coverage` or one `quantile`, covering too often is no fault.
    reverse_time : bool, default False
        `time` counts down. Without `time`, the newest row is first.
    max_weight : float, optional
        With `weight`, the largest weight that a row could have had, if no row of the log has it.
    independent : bool, default False
        The rows are independent single outcomes, apart from what the other options say. Without it,
        a log that hints otherwise is audited both ways, and is undecided if the verdicts differ.
    keep_rows : bool, default False
        With `kernel` or `promise`, store the log's rounds in the result, so that it has a witness
        and `recheck` can confirm it. In a test of calibration, list groups however small. By
        default a result holds only line numbers and totals.
    json : path, optional
        Save the result here, as JSON.
    html : path, optional
        Write the result here, as one web page.
    junit : path, optional
        Write the result here, as JUnit XML for a CI server.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    GroupAudit or KernelAudit
        The second with `kernel` or `promise`. Either is true only for a pass. Read its `notes`,
        which the command line prints as warnings.

    Raises
    ------
    InputError
        If the log cannot be read, or the options do not fit together. For a bad value, the message
        names its line and column.

    Examples
    --------
    Forecasts of 20% for an event that happens every other time are too low:

    >>> import perfcal
    >>> result = perfcal.audit(forecast=[0.2] * 200, outcome=[0, 1] * 100)
    >>> result.verdict
    'violated'
    >>> round(result.tests[0]["error"], 2)
    0.3
    >>> perfcal.audit({"p": [0.5] * 200, "y": [0, 1] * 100}, forecast="p", outcome="y").verdict
    'holds'
    """
    outputs = Outputs(json, html, junit)
    given = {
        "forecast": forecast,
        "outcome": outcome,
        "groups": groups,
        "benchmarks": benchmark,
        "features": features,
        "event": event,
        "cluster": cluster,
        "time": time,
        "weight": weight,
        "trials": trials,
        "count": count,
    }
    request = Request(
        classes=labels_of(classes),
        quantile=levels_of(quantile),
        coverage=None if coverage is None else probability("coverage", coverage),
        above=None if above is None else finite("above", above),
        positive=positive,
        logits=bool(logits),
        percent=percent,
        reverse_time=bool(reverse_time),
        lag=None if lag is None else whole("lag", lag, 0),
        max_weight=None if max_weight is None else non_negative("max_weight", max_weight),
        dates=dates,
        decimal=decimal,
        encoding=encoding,
        sheet=None if sheet is None else str(sheet),
        drop_missing=drop_missing,
        independent=bool(independent),
        missing=names_of(missing if isinstance(missing, str) else list(map(str, missing))),
    )
    if at_least and not (request.coverage or len(request.quantile) == 1):
        raise InputError("--at-least needs --coverage, or one level in --quantile")
    stated = PromiseOptions(
        kernel=kernel,
        promise=promise,
        contract=contract,
        tolerance=tolerance,
        horizon=horizon,
        outcomes=outcomes,
        forecasts=forecasts,
    )
    testing = _TestOptions(epsilon, delta, bool(once), bool(at_least))
    named = name_columns(file, given, request, for_a_promise=promise is not None)
    if kernel is None and promise is None:
        tested = _for_calibration(named, stated, testing, progress)
        return outputs.deliver(tested if keep_rows else privacy.without_small_groups(tested))
    judged = _against_a_promise(named, stated, testing, progress, keep_rows=keep_rows)
    return outputs.deliver(judged if keep_rows else privacy.with_totals_only(judged))


def _for_calibration(
    named: NamedLog, stated: PromiseOptions, testing: _TestOptions, progress: Progress
) -> GroupAudit:
    if named.request.features or stated.given():
        raise InputError(
            "--features, --contract, --tolerance, --outcomes, --forecasts and --horizon need "
            "--kernel or --promise"
        )
    criterion = testing.criterion()
    named, log = _read(named, progress)
    doubter = Doubter(partial(read_log, named.source, progress=progress))
    with np.errstate(all="ignore"):  # a column that was not asked for may hold any number
        run, doubt = doubter.settled(run_of(log, named.request, criterion))
    notes = [*named.notes, *doubter.notes]
    return by_groups(run, doubt, notes, _basics(run.log, run.request))


def _against_a_promise(
    named: NamedLog,
    stated: PromiseOptions,
    testing: _TestOptions,
    progress: Progress,
    *,
    keep_rows: bool,
) -> KernelAudit:
    # The judge is slow to import, and a test of calibration does without it.
    from perfcal.commands.transcript_audit import as_transcript, with_spaces_of
    from perfcal.verify.promises.specification import read_specification

    request = named.request
    _refuse_statistical_options(request, testing, takes_vectors=stated.promise is not None)
    one_of("contract", stated.contract or "k29", ("k29", "k29star", "promise"))
    kernel = stated.kernel and load_kernel(stated.kernel)
    if stated.promise is not None:
        stated = with_spaces_of(request, stated)
    stated = replace(stated, kernel=kernel, dim=len(request.features))
    try:
        spec = read_specification(stated)
    except TooFewFeatures as error:
        raise InputError(f"{error}: name its columns with --features") from None
    named, log = _read(named._replace(request=replace(request, exact=spec.rules)), progress)
    log.notes[:0] = named.notes
    basics = _basics(log, named.request)
    return as_transcript(log, stated, spec, basics, progress, keep_rows=keep_rows)


def _refuse_statistical_options(
    request: Request, testing: _TestOptions, *, takes_vectors: bool
) -> None:
    sets_a_level = testing.once or (testing.epsilon, testing.delta) != (None, None)
    if request.groups or request.benchmarks or request.event or sets_a_level:
        raise InputError(
            "--groups, --benchmark, --event, --once, --epsilon and --delta do not go with "
            "--kernel or --promise"
        )
    is_about_units = request.cluster or request.lag or request.sizes or request.independent
    if is_about_units or request.forecasts_amounts:
        raise InputError(
            "--cluster, --lag, --weight, --trials, --count, --independent, --quantile and "
            "--coverage do not go with --kernel or --promise, which judge the rows as they stand"
        )
    if len(request.classes) > 1 and not takes_vectors:
        raise InputError("several --classes do not go with --kernel: K29 forecasts one number")


def _read(named: NamedLog, progress: Progress) -> tuple[NamedLog, Log]:
    """The log, with its source and its columns as they turned out."""
    source, request = named.source, named.request
    try:
        log = read_log(source, request, progress)
    except NoSuchColumn as error:
        if (request := rejoined_request(request, error.header)) == named.request:
            raise
        log = read_log(source, request, progress)
    return NamedLog(source, request, named.notes), log


def _basics(log: Log, request: Request) -> AuditBasics:
    return {
        "source": {
            "name": log.name,
            "digest": log.digest,
            "forecast": request.forecast,
            "outcome": request.outcome,
            "features": list(request.features),
            "groups": list(request.groups),
            "time": request.time,
            "reverse_time": request.reverse_time,
            "event": ",".join(request.event) or None,
            "cluster": ",".join(request.cluster) or None,
            "lag": request.lag,
            "weight": request.weight,
            "max_weight": request.max_weight,
            "trials": request.trials,
            "count": request.count,
            "above": request.above,
            "logits": request.logits,
        },
        "rows": len(log.y),
        "dropped": log.dropped,
        "versions": versions(),
    }
