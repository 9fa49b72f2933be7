"""Directing a cycle: its average, its mirror image, its speed and its path."""
