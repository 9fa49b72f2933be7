"""Files in, files out: every format, whole folders, and going on after an interruption."""
