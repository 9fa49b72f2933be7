"""Files that go through a scene in Blender: loading, staging, saving and reading back."""
