"""Action -> Clip, and Result -> action."""
