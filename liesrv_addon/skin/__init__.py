"""The vertices that an armature carries, and the body that they and its bones make."""
