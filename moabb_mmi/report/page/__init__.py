"""Sentences, tables, LaTeX, terminal text, and the one page writer."""
