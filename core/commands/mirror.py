"""Mirror: left for right. The keys are mirrored exactly, so nothing is solved."""

import numpy as np

from ..clip.clip import Clip, evaluated
from ..clip.result import Result
from ..clip.scales import STILL
from ..edits.mirror import mirror_notes, mirrored_clip, sides_of
from ..lie import quaternion
from ..motion.body import body_of
from ..motion.ends import is_loop
from ..motion.noise import noise_notes
from ..options import MirrorOptions
from ..reports import MirrorReport
from ..steps import Steps
from .common.bake import travelling_joints


def run(takes: list[Clip], options: MirrorOptions) -> Steps[list[Result[MirrorReport]]]:
    body = body_of(takes[0])
    take, sides = body.clip, sides_of(body)
    clip = yield from evaluated(mirrored_clip(take, sides))
    report = MirrorReport(
        frames=len(clip),
        seconds=clip.seconds,
        cyclic=take.meant_to_loop or (len(take) > 1 and is_loop(body)),
        unpaired=sides.unpaired,
        notes=(
            *mirror_notes(body, body.with_clip(clip), sides),
            *body.character.doubts,
            *noise_notes(body),
        ),
    )
    closed = len(take) > 1 and quaternion.angle(take.wxyz[0], take.wxyz[-1]).max() < STILL
    result = Result(
        clip,
        report,
        take.labels(np.arange(len(take)))[:, None],
        take.meant_to_loop,
        travelling_joints(clip, body.size),
        body.size,
        turns=take.meant_to_loop and not closed,
        first_frame=round(take.first_frame),
        exact=True,
        own_seam=True,
    )
    return [result]
