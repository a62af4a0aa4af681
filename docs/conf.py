"""How Sphinx builds the site.

Its source is the whole repository, whose README is the front page.
"""

import shutil
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import perfcal

project = "perfcal"
release = perfcal.__version__

extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**.md"]
nitpicky = True

# Markdown as a repository's own viewer shows it: anchors for headings, and $ for formulas.
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
smartquotes = False

html_theme = "furo"
html_title = "perfcal"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False

_SIDEBAR = {
    "Guides": "tutorial certifying promises vectors auditing kernels training",
    "Background": "claims trust benchmarks",
    "Reference": "glossary api/README language log-files formats ../CHANGELOG",
    "Development": "../CONTRIBUTING architecture",
}


def _add_sidebar(app: Sphinx, page: str, source: list[str]) -> None:
    """The directives are added here, so that the files themselves stay plain Markdown."""
    if page == root_doc:
        for caption, names in _SIDEBAR.items():
            entries = "\n".join(f"docs/{name}" for name in names.split())
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"
    if page == "docs/api/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\n*\n```\n"


# Browsers draw MathML themselves, so formulas need no script and no network.


def _inline_formula(writer: HTML5Translator, node: nodes.math) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _formula_on_its_own(writer: HTML5Translator, node: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def _add_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_inline_formula, None), (_formula_on_its_own, None))
    app.connect("source-read", _add_sidebar)
    app.connect("build-finished", _add_front_page)
