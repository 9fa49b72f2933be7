"""Which way a body faces. No one sign is safe, so they all vote."""

import numpy as np

from ..arrays import dot, norm
from ..character.legs import USUAL_FORWARD
from ..character.side_names import side_of
from ..clip.scales import STAIR
from ..corrections import SIDES
from ..lie import quaternion
from ..motion.body import Body
from .neutral import Neutral, some_frames
from .segments import Segments

_KNEES, _TOES, _NAMES, _GAIT, _USUAL, _STATED = 3.0, 1.2, 1.8, 1.0, 0.4, 100.0


def faces_forward(
    body: Body, neutral: Neutral, legs: tuple[Segments, ...], forelegs: tuple[Segments, ...]
) -> bool:
    """Whether the body faces X in its `neutral` pose. On four legs, either pair may come first."""
    skeleton, points, top = body.clip.skeleton, neutral.points, body.character.top
    sides, given = np.sign(points[:, 1]), skeleton.corrections
    stated = {leg.foot: SIDES[leg.side] for leg in given.legs or ()}
    stated |= {bone: SIDES.get(part.partition("_")[0], 0) for part, bone in given.named.items()}
    votes = _STATED * sum(own * sides[skeleton.names.index(bone)] for bone, own in stated.items())
    votes += _USUAL * quaternion.rotated(quaternion.inverse(neutral.placed), USUAL_FORWARD)[0]
    votes += _NAMES * np.mean(
        [side_of(skeleton.names[leg.joints[1]]) * sides[leg.joints[1]] for leg in legs]
    )
    moves, frames = len(body.clip) > 2, some_frames(body)
    if forelegs:
        # Forelegs hang from the spine, and so are further down the hierarchy.
        fore, hind = forelegs[0].chain[0], legs[0].chain[0]
        deeper = np.sign(np.diff(skeleton.skin.below[:, [hind, fore]].sum(axis=0)))[0]
        gait = quaternion.rotated(neutral.wxyz[body.hips], body.character.forward)[0]
        return bool(
            votes + _GAIT * (deeper * np.sign(points[fore, 0] - points[hind, 0]) + moves * gait)
            >= 0
        )
    ahead = body.world.rotations[frames, top] @ quaternion.to_matrix(neutral.wxyz[top])[0]
    for leg in legs:
        hip, knee, ankle = body.world.points[frames][:, leg.joints].swapaxes(0, 1)
        upper, lower = norm(np.diff(points[leg.joints], axis=0))
        little = STAIR * (upper + lower) / 2
        bend = dot(knee - hip - upper / (upper + lower) * (ankle - hip), ahead).mean()
        votes += _KNEES / 2 * np.clip(bend / little, -1, 1) * (1 if moves else 1 / 2)
        foot = skeleton.skin.below[leg.joints[2]] & body.character.surface
        if foot.any():
            toes = (
                np.mean([points[foot, 0].min(), points[foot, 0].max()]) - points[leg.joints[2], 0]
            )
            votes += _TOES / 2 * np.clip(toes / little, -1, 1)
    return bool(votes >= 0)
