"""`python -m liesrv ...`, and `blender -b --python __main__.py -- ...` with nothing installed."""

import sys
from importlib import import_module
from pathlib import Path

if not __package__:
    # Run as a script, this module stands in for the package, whatever its folder is called.
    __path__ = [str(Path(__file__).resolve().parent)]

if __name__ == "__main__":
    first = sys.argv.index("--") + 1 if "--" in sys.argv and not __package__ else 1
    import_module(".cli", __package__ or __name__).run(sys.argv[first:])
