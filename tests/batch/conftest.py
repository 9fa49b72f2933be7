from installed import api, new_file, rig  # noqa: F401
