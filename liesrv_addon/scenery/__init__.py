"""Curves and meshes of the scene, as paths and grounds."""
