"""MOABB's tables, who may enter them, and the entry."""
