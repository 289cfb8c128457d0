"""One module for each figure, and their style."""
