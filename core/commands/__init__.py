"""Every command, declared once. Its flags, its job in Blender and its batch follow from this table.

Each has a page in this folder, with a function `run(takes, options, *more)`: analyse, a few edits,
solve, bake, report. Pages are loaded on first use, so that the table needs no NumPy.
"""

from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .. import options
from ..errors import InputError
from ..notes import Note
from ..steps import Steps

if TYPE_CHECKING:
    from ..clip.clip import Clip
    from ..clip.result import Result


@dataclass(frozen=True)
class Command:
    name: str  # on the command line, and of its page
    help: str
    options: type[options.Options]
    suffix: str  # of the name of a result
    takes: int = 1  # how many it needs, ...
    or_more: bool = False  # ... and whether it takes further ones
    plot: str = "side_by_side"  # the function of `cli.plots` that draws it
    output: str = "The file to write"

    def check_count(self, takes: int) -> None:
        if takes < self.takes or (takes > self.takes and not self.or_more):
            if self.or_more and self.takes == 1:
                raise InputError("Give a take")
            count = ("one take", "two takes")[self.takes - 1]
            raise InputError(f"Give {'two or more takes' if self.or_more else f'exactly {count}'}")

    def run(self, takes: "list[Clip]", chosen: Any, *more: Any) -> "Steps[list[Result[Any]]]":
        self.check_count(len(takes))
        return import_module(f".{self.name}", __name__).run(takes, chosen, *more)


COMMANDS = (
    Command(
        "cyclic",
        "Make a seamless loop of each take",
        options.LoopOptions,
        "Loop",
        plot="loop",
        output="The file to write, or a folder if there are several inputs",
    ),
    Command(
        "smooth",
        "Take the jitter and jumps out of a take",
        options.SmoothOptions,
        "Smoothed",
        plot="jitter",
    ),
    Command(
        "plant", "Take the slide out of a take's feet", options.PlantOptions, "Planted", plot="feet"
    ),
    Command(
        "retarget",
        "Put each take on another character",
        options.RetargetOptions,
        "Retargeted",
        output="The file to write, or a folder if there are several inputs",
    ),
    Command("mirror", "Swap a take's left and right", options.MirrorOptions, "Mirrored"),
    Command("follow", "Walk a loop along a path", options.FollowOptions, "Path", plot="from_above"),
    Command(
        "sync",
        "Make loops that are in step with each other, for a game engine to mix",
        options.SyncOptions,
        "Loop",
        2,
        True,
        output="The file to write, or a folder for BVH files",
    ),
    Command(
        "pack",
        "Put takes on a character, loop its gaits and idles, and write one file for a game",
        options.PackOptions,
        "",
        or_more=True,
    ),
    Command("blend", "Blend two or more takes", options.BlendOptions, "Blend", 2, True),
    Command(
        "transition",
        "Play takes one after another, and change in step from each into the next",
        options.TransitionOptions,
        "Transition",
        2,
        True,
    ),
)


def command_for(chosen: object) -> Command:
    """The command that these options are for."""
    return next(command for command in COMMANDS if type(chosen) is command.options)


def shared_notes(
    notes: list[Note], results: "list[Result[Any]]", takes: "list[Clip]"
) -> list[list[Note]]:
    """Give each note from reading to the result of its take, or else to the first result."""
    names = [take.name for take in takes]
    own = {names[r.takes[0]]: i for i, r in enumerate(results) if r.takes and len(r.takes) == 1}
    return [
        [note for note in notes if own.get(str(note.values.get("take")), 0) == i]
        for i in range(len(results))
    ]
