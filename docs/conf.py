"""Sphinx's settings. The sources are the repository's own Markdown, so its root is their folder."""

import importlib
import shutil
from pathlib import Path
from typing import Any

from sphinx.util import logging

project = "IMMA"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "CHANGELOG.md", "docs/*.md"]

html_theme = "furo"
html_title = "IMMA"
html_show_copyright = False
myst_heading_anchors = 3
myst_enable_extensions = ["html_image"]

default_role = "literal"  # docstrings put code between single backticks, as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings say it in words
autodoc_inherit_docstrings = False
napoleon_custom_sections = [("Attributes", "params_style")]
# Members that the package's own modules share, and that are no part of the public names.
_INTERNAL = """outgoing incoming own_weight new_batch willingness is_papers_setting model spending
    redrawn describe_diffusion describe_campaign goes_by_label sample families mean_cost
    highest_cost"""
autodoc_default_options = {"exclude-members": ",".join(_INTERNAL.split())}

_SIDEBAR = {
    "Start": "tutorial glossary",
    "How-to": "training networks evaluation reporting campaign recipes",
    "Reference": "environment features graphs agents results-folder methods reference architecture "
    "../CONTRIBUTING ../CHANGELOG",
    "Results": "leaderboard paper literature performance",
}


def _add_sidebar(app: Any, name: str, source: list[str]) -> None:
    """Add the table of contents here, so that the README stays plain Markdown."""
    if name == root_doc:
        for caption, names in _SIDEBAR.items():
            pages = [f"docs/{name}" for name in names.split()]
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""]
            source[0] += "\n".join(lines)


def _check_reference(app: Any, environment: Any) -> None:
    """Autodoc passes over a name that it cannot find, and says nothing."""
    documented = environment.domains["py"].objects
    for package in ("imma_env", "agents"):
        for name in importlib.import_module(package).__all__:
            if f"{package}.{name}" not in documented:
                logging.getLogger(__name__).warning(f"the reference lacks {package}.{name}")


def _add_index(app: Any, error: Exception | None) -> None:
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Any) -> None:
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _add_sidebar)
    app.connect("env-check-consistency", _check_reference)
    app.connect("build-finished", _add_index)
