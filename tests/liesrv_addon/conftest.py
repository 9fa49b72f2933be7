from installed import api, new_file, panel, rig  # noqa: F401
