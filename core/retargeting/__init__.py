"""Putting a take on another body: finding the parts of both, posing, and keying controls."""
