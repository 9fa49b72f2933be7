"""Matching two files of one character by the names of their bones."""
