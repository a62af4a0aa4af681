"""A saved result as one web page that needs nothing else."""

import html
from collections.abc import Iterable, Iterator
from itertools import groupby
from xml.etree.ElementTree import tostring

import jinja2
from latex2mathml.converter import convert_to_element
from markupsafe import Markup

from perfcal.reports import content
from perfcal.reports.content.prove import checkers, counterexample, reason
from perfcal.reports.document import Block, PageOnly, TerminalOnly, harmless
from perfcal.reports.formats import figures
from perfcal.verify.results.common import Result

_LAYOUT = {
    "display",
    "displaystyle",
    "stretchy",
    "fence",
    "form",
    "mathvariant",
    "columnalign",
    "width",
}


def _mathml(latex: str) -> Markup:
    """The converter leaves entities in its text, so they are resolved and escaped afresh."""
    root = convert_to_element(
        latex.replace(r"\wedge", r"\quad\text{and}\quad").replace(r"\vee", r"\quad\text{or}\quad")
    )
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
        element.attrib = {key: value for key, value in element.attrib.items() if key in _LAYOUT}
    root.set("displaystyle", "true")
    return Markup(tostring(root, "unicode", short_empty_elements=False))


def _flat(blocks: Iterable[Block]) -> Iterator[Block]:
    for block in blocks:
        if not isinstance(block, TerminalOnly):
            yield from _flat(block.blocks) if isinstance(block, PageOnly) else [block]


def _runs(blocks: Iterable[Block]) -> list[tuple[str, list[Block]]]:
    runs = groupby(_flat(blocks), key=lambda block: type(block).__name__)
    return [(kind, list(run)) for kind, run in runs]


def page(result: Result) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else harmless(value),
    )
    environment.filters |= {
        "lines": lambda text: Markup("\n").join(map(harmless, str(text).split("\n"))),
        "mathml": _mathml,
        "runs": _runs,
        "reason": reason,
        "checkers": checkers,
        "counterexample": counterexample,
        "svg": lambda figure: Markup(figures.inline(figure.data, figure.name)),
    }
    template = environment.get_template("page.html")
    return template.render(
        result=result,
        versions=getattr(result, "versions", {}),
        headline=content.headline(result),
        body=content.blocks(result),
    )
