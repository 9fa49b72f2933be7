"""Armature -> Skeleton: its channels as arrays, and its skin as Blender evaluates it."""
