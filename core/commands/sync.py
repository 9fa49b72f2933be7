"""Sync Loops: takes become a set of loops that an engine can mix by normalised time."""

from ..clip.clip import Clip
from ..clip.result import Result
from ..options import SyncOptions
from ..reports import MemberReport
from ..steps import Steps
from .common.names import chosen_names
from .common.sets import loops_of


def run(
    clips: list[Clip], options: SyncOptions, names: list[str]
) -> Steps[list[Result[MemberReport]]]:
    """Return the loops in the order of the clips, with any in-betweens in their places."""
    return loops_of(dict(enumerate(clips)), chosen_names(names, options), options)
