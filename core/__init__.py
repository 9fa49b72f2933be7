"""Curves in Lie groups, on plain NumPy arrays and without Blender.

The names in `__all__` are the public interface; the submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .public import *  # noqa: F403

__all__ = [  # noqa: F405
    "RN",
    "SE3",
    "SO3",
    "InputError",
    "align",
    "close",
    "distance",
    "elastic_metric",
    "interpolate",
    "inverse_srvt",
    "karcher_mean",
    "resample",
    "srvt",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that enabling the extension does not wait for NumPy.
    if name in __all__:
        return getattr(import_module(".public", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
