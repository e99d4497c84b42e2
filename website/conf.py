"""Sphinx's settings for the site. ``make docs`` builds it.

The source folder is the repository itself, so a link that works on GitHub works here.
"""

import sys
from pathlib import Path

import dina

sys.path.insert(0, str(Path(__file__).parent))

project = html_title = "dina"
release = dina.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    # It bundles MathJax, so that the site fetches nothing from elsewhere.
    "sphinx-mathjax-offline",
    "api_pages",
    "navigation",
]

root_doc = "README"
include_patterns = ["*.md", "api/*", "data/*.md", "docs/*.md", "vignettes/pages/*.md"]
exclude_patterns = [".*", "build"]

# Read Markdown as GitHub does.
myst_enable_extensions = ["dollarmath", "html_image", "strikethrough"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 6
myst_dmath_allow_space = myst_dmath_allow_digits = False
myst_dmath_double_inline = True
smartquotes_action = "D"  # Dashes only: a quoted option must stay fit to paste.

highlight_language = "text"  # A docstring's equation is not Python.
default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False  # Arguments that share a description share a line.
python_maximum_signature_line_length = 88
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
copybutton_exclude = ".linenos, .gp, .go"
