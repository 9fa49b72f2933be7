"""The solver that holds planted points. Loops, blends and transitions share it."""
