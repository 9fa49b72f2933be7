"""Panels, menus and thin operators. The maths is imported on first use, so enabling is quick."""
