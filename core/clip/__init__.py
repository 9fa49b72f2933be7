"""Skeletons and clips: the data that files and actions are read into, and plain edits of it."""
