"""glTF without Blender: the file as JSON and one buffer, and putting animation into it."""
