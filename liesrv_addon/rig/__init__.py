"""Armature -> Skeleton, and its channels as arrays."""
