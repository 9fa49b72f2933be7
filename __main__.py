"""`python -m liesrv ...`, and `blender -b --python __main__.py -- ...` with nothing installed."""

import sys
from importlib import import_module, util
from pathlib import Path


def _package() -> str:
    if __package__:
        return __package__
    # Run as a script: load this folder as the package, whatever the folder is called.
    spec = util.spec_from_file_location("liesrv", Path(__file__).with_name("__init__.py"))
    assert spec and spec.loader
    sys.modules["liesrv"] = util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["liesrv"])
    return "liesrv"


if __name__ == "__main__":
    first = sys.argv.index("--") + 1 if "--" in sys.argv and not __package__ else 1
    import_module(".cli", _package()).run(sys.argv[first:])
