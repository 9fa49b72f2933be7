"""The live blend, and what Cancel restores."""
