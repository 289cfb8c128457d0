"""Sphinx settings; build with ``make docs``."""

from moabb_mmi import __version__

project = "moabb_mmi"
author = "The moabb_mmi developers"
release = __version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
numpydoc_show_class_members = False


def skip_scikit_learn(app, what, name, member, skip, options):
    """Leave out the methods that scikit-learn adds, whose docstrings link into its own manual."""
    module = getattr(member, "__module__", None) or ""
    return True if module.startswith("sklearn") or name.endswith("_request") else None


def setup(app):
    app.connect("autodoc-skip-member", skip_scikit_learn)


autodoc_mock_imports = ["torch", "braindecode"]
