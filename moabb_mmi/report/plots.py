"""Keeps the plots of a decoder where users find them."""

from moabb_mmi.explain.plots import *  # noqa: F403
