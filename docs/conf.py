"""Build the manual with ``sphinx-build -W docs docs/_build``."""

from oemof_mgrid import __version__

project = "oemof-mgrid"
author = "The oemof-mgrid developers"
copyright = author
release = __version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]
exclude_patterns = ["_build", "jupyter_execute"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# The notebook is kept without outputs. Every build runs it, and fails if a cell does.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300

autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "alabaster"
html_theme_options = {"page_width": "1200px", "body_max_width": "none"}
