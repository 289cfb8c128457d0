"""Text, numbers and tables as people save them, and writing files without risk of loss."""
