"""A pack of twenty takes beside its parts: retargeting each, and then making a set of the gaits."""

import tempfile
from pathlib import Path

from liesrv.batch.files import run_files
from liesrv.batch.packing import pack_files
from liesrv.batch.retargeting import retarget_file
from liesrv.batch.task import Outputs, Selection, Target
from liesrv.core.options import PackOptions, RetargetOptions, SyncOptions
from measuring import ratio_row, side_by_side

GAITS = "07_01 07_02 07_04 07_06 07_09 16_15 16_16 16_21 16_22 09_01 09_02 09_03 16_35 16_45"
JUMPS = "16_01 16_02 16_03 16_05 16_06 16_07"


def beside_its_parts(folder: Path) -> None:
    hero, chosen = folder.parent / "characters" / "mannequiny.glb", Selection()
    takes = [folder / f"{name}.bvh" for name in f"{GAITS} {JUMPS}".split()]
    with tempfile.TemporaryDirectory() as scratch:

        def in_parts() -> None:
            made = [Path(scratch, f"{take.stem}.glb") for take in takes]
            for take, own in zip(takes, made, strict=True):
                retarget_file(take, Outputs(own), RetargetOptions(), chosen, Target(hero))
            names = Selection(actions=tuple(GAITS.split()))
            gaits = made[: len(names.actions)]
            run_files(gaits, Outputs(Path(scratch, "set.glb")), SyncOptions(), names)

        output = Outputs(Path(scratch, "pack.glb"))
        times = side_by_side(
            lambda: pack_files(hero, takes, output, PackOptions(), chosen), in_parts, 1
        )
    ratio_row("A pack of 20 takes, on a glTF character", "Retarget each, and Sync Loops", *times, 1)
