"""`liesrv inspect`: what is read of the character in some files, and its character file."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.commands.inspect import Inspection, inspect
from ..core.corrections import UserCorrections, parts_given
from ..core.errors import InputError
from ..core.files import check_output, write_bytes
from .files import blender_to_read, bvh_takes
from .task import Outputs, Selection


def inspect_files(
    inputs: Sequence[Path], output: Path | None, given: UserCorrections, selection: Selection
) -> Inspection:
    """Read the first input's character from all `inputs`, and write any character file `output`."""
    if output:
        check_output(output, [*inputs, Path(given.source)])
        if output.suffix.lower() != ".json":
            raise InputError(f"{output}: a character file is JSON, so name a .json file")
    if blender := blender_to_read(inputs, selection):
        found = blender.inspect_files(
            inputs, Outputs(output or Path("none.json")), given, selection
        )
    else:
        _, clips, _ = bvh_takes(inputs, given)
        found = inspect(clips, clips[0].skeleton.rest[0])
    if not output:
        return found
    # Each take has its own ground, so a height is written only if the user gave one.
    report, ground = found.report, found.motions[0].body.character.ground
    content = UserCorrections(
        report.up, report.hips, report.legs, ground, parts_given(report.parts)
    ).as_file()
    write_bytes(output, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())
    return replace(found, report=replace(report, output=str(output)))
