"""Sphinx settings; build with ``make docs``."""

from moabb_mmi import __version__

project = "moabb_mmi"
author = "The moabb_mmi developers"
release = __version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False
