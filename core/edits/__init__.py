"""Edits: each takes a `Motion` and gives one, with its root and contacts carried along."""
