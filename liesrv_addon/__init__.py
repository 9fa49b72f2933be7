"""The Blender half: reading and writing actions, `api` for scripts, and the interface in `ui`."""
