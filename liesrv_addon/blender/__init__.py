"""Small helpers over bpy, and the differences between its versions."""
