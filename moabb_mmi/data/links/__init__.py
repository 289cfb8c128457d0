"""Finds the trials that share samples or are copies of one another, without their labels."""

from moabb_mmi.data.links.search import linked_pairs

__all__ = ["linked_pairs"]
