"""What a fitted decoder relies on, and its plots."""
