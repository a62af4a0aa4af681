"""Help pages: whole summaries of the commands, and options in titled groups, with examples."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_GROUPS = {
    "certify": {
        "The target": "command style python alternating timeout",
        "The promise": "promise contract kernel tests bound quantile tolerance horizon",
        "The game": "dim domain binary outcomes forecasts delay max_rounds",
        "Promises about most runs, or the mean": "randomised expected world delta level",
        "The search": "budget seed jobs scheduler replay",
    },
    "measure": {
        "What to measure": "of horizon expected level",
        "The targets": "command style python alternating timeout",
        "The game": "dim domain binary outcomes forecasts delay",
        "The search": "budget seed jobs scheduler",
    },
    "audit": {
        "The log": "forecast outcome time reverse_time count",
        "What was forecast": "positive percent logits classes above quantile coverage at_least",
        "Whether rows are independent": "event cluster lag weight max_weight trials independent",
        "Reading the file": "sheet missing drop_missing dates decimal encoding",
        "Testing calibration": "once groups benchmark epsilon delta",
        "Checking it as one transcript": (
            "promise kernel contract features outcomes forecasts horizon tolerance"
        ),
        "What the result gives away": "keep_rows",
    },
}
_EXAMPLES = {
    "certify": [
        'mine.py:K29 --kernel "poly(p, degree=3)"',
        'mine.py:Model --contract regret --tests "1, p" --bound "sqrt(2*T)"',
        'mine.py:Model --promise "abs(sum(y - p)) <= 8" --forecasts=-inf,inf',
        'mine.py:Hedge --outcomes "box(0, 1, dim=3)" --forecasts "simplex(3)" --delay 2 \\\n'
        '    --promise "sum(dot(p, y)) <= min(sum(y)) + 3*sqrt(T)"',
        "mine.py:Model --replay certificate.json",
    ],
    "measure": ['mine.py:Old mine.py:New --of "abs(sum(y - p))" --html growth.html'],
    "audit": [
        "log.csv --forecast p --outcome y",
        "log.csv --forecast p --outcome y --groups region --time day --html audit.html",
        "log.csv --forecast p --outcome y --time day --lag 7",
        "log.csv --forecast p --outcome y --cluster shop --once",
        "log.csv --forecast p_cat,p_dog,p_fox --classes cat,dog,fox --outcome animal",
        "log.csv --forecast q10,q50,q90 --quantile 0.1,0.5,0.9 --outcome sales",
        "log.csv --forecast low,high --coverage 0.9 --at-least --outcome sales",
        'log.csv --forecast p --outcome y --kernel "poly(p, degree=3)"',
    ],
}


class WholeSummaries(TyperGroup):
    """Wraps each command's summary, where typer would cut it off at the terminal's edge."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        summaries = [
            (name, (command.help or "").partition("\n\n")[0])
            for name, command in self.commands.items()
        ]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)


class Grouped(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows = {
            parameter.name: parameter.get_help_record(ctx) for parameter in self.get_params(ctx)
        }
        arguments = " ".join(
            parameter.name or ""
            for parameter in self.params
            if parameter.param_type_name == "argument"
        )
        groups = {"Arguments": arguments, **_GROUPS[self.name or ""]}
        for title, names in groups.items():
            with formatter.section(title):
                formatter.write_dl([rows.pop(name) for name in names.split()])
        with formatter.section("Output"):
            formatter.write_dl(list(rows.values()))
        with formatter.section("Examples"):
            for example in _EXAMPLES[self.name or ""]:
                formatter.write(f"  perfcal {self.name} {example}\n")
