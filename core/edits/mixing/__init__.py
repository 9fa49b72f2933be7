"""Bringing motions in step and mixing them."""
