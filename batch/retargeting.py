"""`liesrv retarget`: a take from one file on the character of another."""

from dataclasses import replace
from pathlib import Path

from ..core import bvh
from ..core.character.reading import with_character
from ..core.commands import command_for
from ..core.errors import InputError
from ..core.options import RetargetOptions
from .files import blender_for
from .task import Outcome, Outputs, Selection, Target


def retarget_file(
    source: Path, outputs: Outputs, options: RetargetOptions, selection: Selection, to: Target
) -> Outcome:
    """Put the take in `source` on the character `to`, and write the result.

    The `selection` names the action in the take's file, and the armature in the character's.
    """
    for path, chosen, flag in (
        (source, selection.actions, "action"),
        (to.file, selection.armature, "armature"),
    ):
        if chosen and path.suffix.lower() == ".bvh":
            raise InputError(f"{path} is a BVH file, so --{flag} does not apply to it")
    if blender := blender_for([source, to.file], outputs.file, Selection()):
        outcome = blender.retarget_file(source, outputs, options, selection, to)
    else:
        take, character = bvh.read(source).clip, bvh.read(to.file)
        take, body = (
            with_character([clip.corrected(given.from_y_up())])[0]
            for clip, given in ((take, options.corrections), (character.clip, to.corrections))
        )
        (result,) = outputs.run(command_for(options).run([take], options, body))
        bvh.write(outputs.file, character.layout, result.clip)
        outcome = Outcome(result.report, [take, result.clip])
    return replace(outcome, report=replace(outcome.report, output=str(outputs.file)))
