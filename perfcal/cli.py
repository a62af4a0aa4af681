"""The command line: each command passes its arguments to the function of the same name."""

import gc
from typing import Annotated, NoReturn

import typer
from typer import Argument, Option

import perfcal
from perfcal import exiting
from perfcal.help import Grouped, WholeSummaries

app = typer.Typer(
    cls=WholeSummaries,
    help="Check whether an online forecaster keeps its promise of calibration or regret.\n\n"
    "Exit codes: 0 holds, 1 violated, 2 bad usage or input, 3 undecided.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

MaybeText = str | None
MaybeNumber = float | None
JsonFile = Annotated[MaybeText, Option(metavar="FILE", help="Save the result as JSON.")]
HtmlFile = Annotated[MaybeText, Option(metavar="FILE", help="Write the result as one web page.")]
JunitFile = Annotated[MaybeText, Option(metavar="FILE", help="Write the result as JUnit XML.")]
Seed = Annotated[int, Option(metavar="N", help="The same seed gives the same result.")]
Jobs = Annotated[int, Option(metavar="N", help="Local cores to use.")]
BudgetName = Annotated[str, Option(metavar="NAME", help="quick, standard or thorough.")]
KernelText = Annotated[
    MaybeText, Option(metavar="K", help='A kernel, such as "poly(p, degree=3)", or FILE.py:NAME.')
]
Tolerance = Annotated[
    MaybeNumber,
    Option(metavar="TAU", help="Allowance for the forecaster's rounding.  [default: at most 1e-6]"),
]
Delta = Annotated[
    MaybeNumber, Option(metavar="P", help="Chance that a bound may fail.  [default: 0.05]")
]
PromiseTexts = Annotated[
    list[str] | None,
    Option(metavar="TEXT", help='An inequality, such as "abs(sum(y - p)) <= sqrt(T)". Repeatable.'),
]
Outcomes = Annotated[
    MaybeText,
    Option(
        metavar="SPACE",
        help='Where y lies: A,B, "simplex(n)", "ball(r, dim=n)" or "box(a, b, dim=n)".  '
        "[default: 0,1]",
    ),
]
Forecasts = Annotated[
    MaybeText,
    Option(metavar="SPACE", help="Where p lies, as in --forecasts=-inf,inf.  [default: y's]"),
]
Horizon = Annotated[int | None, Option(metavar="N", help="The theorem is about round N alone.")]
Style = Annotated[
    MaybeText,
    Option(metavar="NAME", help="online (default), sequence, river, river-regressor or sklearn."),
]
Dim = Annotated[int | None, Option(metavar="D", help="Length of x, if not what the promise needs.")]
Domain = Annotated[
    MaybeText,
    Option(metavar="SPACE", help="Where x lies: ball (default), cube, boolean, or as for y."),
]
Binary = Annotated[
    bool, Option("--binary", help="Outcomes are only 0 or 1, or the corners of their space.")
]
Timeout = Annotated[float, Option(metavar="SECONDS", help="How long to wait for an answer.")]
Scheduler = Annotated[MaybeText, Option(metavar="ADDRESS", help="Run on this Dask cluster.")]
Alternating = Annotated[bool, Option("--alternating", help="Call predict just once a round.")]
Delay = Annotated[
    int | None, Option(metavar="D", help="Each update comes after D further predicts.")
]
Expected = Annotated[
    bool, Option("--expected", help="Take the mean over the target's random draws, in fixed games.")
]
Level = Annotated[
    MaybeNumber,
    Option(metavar="P", help="Chance of a false alarm, where runs are counted.  [default: 0.001]"),
]
Python = Annotated[
    MaybeText, Option(metavar="PATH", help="The interpreter for the target. It needs numpy.")
]


def _run(name: str, arguments: dict[str, object]) -> NoReturn:
    """Nothing but `finish` gets past the parser, which would turn some errors into exit 1."""
    exiting.guard_exits()
    try:
        from perfcal import console

        given = {key: value for key, value in arguments.items() if value is not None}
        code = console.perform(name, getattr(perfcal, name), given)
    except (Exception, SystemExit) as error:
        code = exiting.failed(error)
    except KeyboardInterrupt:
        code = exiting.INTERRUPTED
    exiting.finish(code)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"perfcal {perfcal.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def check(
    budget: BudgetName = "standard",
    seed: Seed = 0,
    jobs: Jobs = 1,
    json: JsonFile = None,
    html: HtmlFile = "perfcal-report.html",
    junit: JunitFile = None,
) -> None:
    """Check the paper's claims and perfcal's own K29, and write a report."""
    _run("check", locals())


@app.command()
def prove(
    claims: Annotated[
        list[str] | None, Argument(metavar="[CLAIM]...", help="Claims to show step by step.")
    ] = None,
    coq: Annotated[bool, Option("--coq", help="Compile the Coq proofs too.")] = False,
    smtlib: Annotated[
        MaybeText, Option(metavar="DIR", help="Write each obligation as SMT-LIB.")
    ] = None,
    json: JsonFile = None,
    html: HtmlFile = None,
    junit: JunitFile = None,
) -> None:
    """Prove or refute the paper's claims."""
    _run("prove", locals())


@app.command(cls=Grouped)
def certify(
    target: Annotated[
        MaybeText,
        Argument(
            metavar="[TARGET]", help="module:name or file.py:name, with any literal (arguments)"
        ),
    ] = None,
    kernel: KernelText = None,
    contract: Annotated[
        MaybeText, Option(metavar="NAME", help="k29 (default), k29star, regret or batch.")
    ] = None,
    tolerance: Tolerance = None,
    tests: Annotated[
        MaybeText, Option(metavar="C,C", help='For regret and batch: "1, p - 1/2".')
    ] = None,
    bound: Annotated[
        MaybeText, Option(metavar="B", help='For regret and batch: "sqrt(2*T)".')
    ] = None,
    command: Annotated[
        MaybeText, Option(metavar="CMD", help="A program that speaks the line protocol.")
    ] = None,
    style: Style = None,
    dim: Dim = None,
    domain: Domain = None,
    binary: Binary = False,
    max_rounds: Annotated[int | None, Option(metavar="N", help="The longest game to play.")] = None,
    budget: BudgetName = "standard",
    timeout: Timeout = 20,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    replay: Annotated[
        MaybeText, Option(metavar="CERTIFICATE", help="Play only the witness in this certificate.")
    ] = None,
    world: Annotated[
        MaybeText, Option("--world", metavar="WORLD", help="For batch: the one world to train in.")
    ] = None,
    delta: Delta = None,
    level: Level = None,
    expected: Expected = False,
    randomised: Annotated[
        bool, Option("--randomised", "--randomized", help="The forecast may be a random draw.")
    ] = False,
    alternating: Alternating = False,
    delay: Delay = None,
    horizon: Horizon = None,
    promise: PromiseTexts = None,
    outcomes: Outcomes = None,
    forecasts: Forecasts = None,
    quantile: Annotated[
        MaybeNumber, Option(metavar="Q", help="The forecast is a Q-quantile, and any number.")
    ] = None,
    python: Python = None,
    json: JsonFile = None,
    html: HtmlFile = None,
    junit: JunitFile = None,
) -> None:
    """Search for a game in which your forecaster breaks its promise.

    The target runs in its own process with your rights. That isolates faults; it is no sandbox.
    """
    _run("certify", locals())


@app.command(cls=Grouped)
def measure(
    of: Annotated[
        str, Option(metavar="EXPRESSION", help='One side of a promise: "abs(sum(y - p))".')
    ],
    targets: Annotated[
        list[str] | None, Argument(metavar="[TARGET]...", help="Each as certify takes it.")
    ] = None,
    horizon: Annotated[int, Option(metavar="N", help="The length of the longest game.")] = 1024,
    command: Annotated[
        list[str] | None, Option(metavar="CMD", help="A program that speaks the line protocol.")
    ] = None,
    style: Style = None,
    python: Python = None,
    dim: Dim = None,
    domain: Domain = None,
    binary: Binary = False,
    outcomes: Outcomes = None,
    forecasts: Forecasts = None,
    alternating: Alternating = False,
    delay: Delay = None,
    expected: Expected = False,
    level: Level = None,
    budget: BudgetName = "standard",
    timeout: Timeout = 20,
    seed: Seed = 0,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    json: JsonFile = None,
    html: HtmlFile = None,
) -> None:
    """Find how large an adversary can make an expression, and how that grows."""
    _run("measure", locals())


@app.command(cls=Grouped)
def audit(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="CSV, Parquet, JSON or a workbook, compressed or not, or a folder of them; "
            "- for standard input.",
        ),
    ],
    forecast: Annotated[
        list[str],
        Option(
            metavar="COL",
            help="The column of forecasts, or one for each class, quantile, end or entry.",
        ),
    ],
    outcome: Annotated[
        list[str],
        Option(metavar="COL", help="The column of outcomes, or one for each class or entry."),
    ],
    groups: Annotated[
        list[str] | None, Option(metavar="A,B", help="Columns that define groups.")
    ] = None,
    time: Annotated[
        MaybeText, Option(metavar="COL", help="Order the rows by this, and test for drift.")
    ] = None,
    reverse_time: Annotated[
        bool,
        Option("--reverse-time", help="--time counts down; without it, the newest row is first."),
    ] = False,
    benchmark: Annotated[
        list[str] | None, Option(metavar="A,B", help="Columns of rival forecasts.")
    ] = None,
    epsilon: Annotated[
        MaybeNumber, Option(metavar="E", help="The largest error that is no fault.  [default: 0]")
    ] = None,
    delta: Delta = None,
    once: Annotated[
        bool, Option("--once", help="The log is complete: use stronger tests, for one look.")
    ] = False,
    kernel: KernelText = None,
    features: Annotated[list[str] | None, Option(metavar="A,B", help="The columns of x.")] = None,
    contract: Annotated[
        MaybeText, Option(metavar="NAME", help="With --kernel: k29 (default) or k29star.")
    ] = None,
    tolerance: Tolerance = None,
    drop_missing: Annotated[
        bool, Option("--drop-missing", help="Leave out, and count, rows with a gap.")
    ] = False,
    encoding: Annotated[
        MaybeText, Option(metavar="NAME", help="The file's encoding, such as cp1251.")
    ] = None,
    dates: Annotated[
        MaybeText, Option(metavar="ORDER", help="dmy, mdy or ymd, for dates like 01/02/03.")
    ] = None,
    decimal: Annotated[
        MaybeText, Option(metavar="MARK", help="point or comma, for numbers like 1.149.")
    ] = None,
    event: Annotated[
        list[str] | None, Option(metavar="A,B", help="Rows with the same key share one outcome.")
    ] = None,
    cluster: Annotated[
        list[str] | None, Option(metavar="A,B", help="Rows with the same key may err together.")
    ] = None,
    lag: Annotated[
        int | None, Option(metavar="N", help="An outcome is known N times later (or N rows).")
    ] = None,
    weight: Annotated[
        MaybeText,
        Option(metavar="COL", help="Sampling weights: 1 over the row's chance of being kept."),
    ] = None,
    max_weight: Annotated[
        MaybeNumber, Option(metavar="W", help="The largest weight that a row could have had.")
    ] = None,
    count: Annotated[
        MaybeText,
        Option(metavar="COL", help="Tallies: this many independent rows are just like it."),
    ] = None,
    trials: Annotated[
        MaybeText, Option(metavar="COL", help="The outcome counts the events among this many.")
    ] = None,
    independent: Annotated[
        bool,
        Option("--independent", help="Rows are independent otherwise: try no other reading."),
    ] = False,
    classes: Annotated[
        list[str] | None, Option(metavar="A,B,C", help="The label of each forecast column.")
    ] = None,
    quantile: Annotated[
        list[str] | None,
        Option(metavar="Q,Q", help="The forecasts are quantiles: the level of each column."),
    ] = None,
    coverage: Annotated[
        MaybeNumber,
        Option(metavar="C", help="The forecasts are the ends of an interval with coverage C."),
    ] = None,
    at_least: Annotated[
        bool,
        Option("--at-least", help="With --coverage or one --quantile: covering more is no fault."),
    ] = False,
    above: Annotated[
        MaybeNumber, Option(metavar="X", help="The event is that the outcome exceeds X.")
    ] = None,
    logits: Annotated[bool, Option("--logits", help="Forecasts are log odds.")] = False,
    positive: Annotated[
        MaybeText, Option(metavar="LABEL", help="The outcome that counts as 1.")
    ] = None,
    percent: Annotated[bool, Option("--percent", help="Forecasts are written 0 to 100.")] = False,
    missing: Annotated[
        list[str] | None, Option(metavar="A,B", help="Further spellings of a missing value.")
    ] = None,
    promise: PromiseTexts = None,
    outcomes: Outcomes = None,
    forecasts: Forecasts = None,
    horizon: Horizon = None,
    sheet: Annotated[
        MaybeText,
        Option(metavar="NAME", help="The sheet of a workbook, or the file in an archive."),
    ] = None,
    keep_rows: Annotated[
        bool, Option("--keep-rows", help="Store and show single rows, as recheck needs.")
    ] = False,
    json: JsonFile = None,
    html: HtmlFile = None,
    junit: JunitFile = None,
) -> None:
    """Test a log of forecasts for calibration, or against a kernel or a promise."""
    arguments = dict(locals())
    lists = {key: ",".join(value) for key, value in arguments.items() if isinstance(value, list)}
    _run("audit", arguments | lists | {"promise": promise})


@app.command()
def simulate(
    world: Annotated[
        str,
        Argument(
            metavar="WORLD",
            help="counterexample, self-fulfilling, self-negating, early-warning, static, "
            "fractional, echo, habit, gaming, or file.py:name",
        ),
    ],
    rounds: Annotated[int, Option(metavar="N", help="Rounds of training.")],
    kernel: KernelText = None,
    offset: Annotated[
        MaybeNumber, Option(metavar="A", help="For counterexample.  [default: 0.01]")
    ] = None,
    delta: Delta = None,
    seed: Seed = 0,
    forecaster: Annotated[
        MaybeText, Option(metavar="TARGET", help="Your own, as FILE.py:NAME.  [default: K29]")
    ] = None,
    style: Style = None,
    python: Python = None,
    json: JsonFile = None,
    html: HtmlFile = None,
) -> None:
    """Train a forecaster in a world whose outcomes react to its forecasts."""
    _run("simulate", locals())


@app.command()
def recheck(
    certificate: Annotated[str, Argument(metavar="CERTIFICATE")],
    coq: Annotated[
        bool, Option("--coq", help="Have Coq confirm a violation's witness too.")
    ] = False,
    json: JsonFile = None,
) -> None:
    """Confirm a certificate from its own contents."""
    _run("recheck", locals())


@app.command()
def report(
    result: Annotated[str, Argument(metavar="RESULT")],
    html: HtmlFile = None,
    junit: JunitFile = None,
) -> None:
    """Show a result that was saved with --json."""
    _run("report", locals())


@app.command()
def examples(folder: Annotated[str, Argument(metavar="DIR")]) -> None:
    """Write the manual's example files into a folder, overwriting nothing."""
    _run("examples", locals())


def main() -> None:
    # Importing makes many objects and no garbage. At the default of 700, the collector's passes
    # over them take a tenth of a second.
    gc.set_threshold(50_000)
    exiting.run(lambda: app(prog_name="perfcal"))
