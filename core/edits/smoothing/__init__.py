"""Taking jitter and jumps out of a take."""
