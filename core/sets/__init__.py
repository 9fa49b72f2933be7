"""Sets of loops in one phase, for game engines."""
