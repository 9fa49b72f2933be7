"""Making a motion loop: which frames, how it travels, and its seam."""
