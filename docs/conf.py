"""Sphinx's settings. CONTRIBUTING.md has the command that builds the site."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from hydrodask.core.version import __version__

project, release = "hydrodask", __version__
copyright = "The hydrodask developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs._generate.pages"]
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes only: "values" must keep the quotes that TOML takes

default_role = "literal"  # docstrings mark code as Markdown does
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented"
napoleon_use_ivar = True
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"hydrodask {release}"
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_copy_source = False
