"""Any skeleton as two legs, two arms and a head, so that all can be compared."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm
from ..character.hips import bone_lengths
from ..motion.body import Body

_SHORTEST_LEG = 0.3  # sizes: the leg length of a body with no legs
_HIPS_HIGH = 1.15  # the height of the hips, over the length of thigh and shin
_NEARLY_LONGEST = 0.72  # a collarbone can be as long as a forearm, so the outermost such pair wins


@dataclass(frozen=True)
class Figure:
    """The points of two legs, then two arms. The hips stand in for any that are missing."""

    bases: Array  # (4,): hip joints and shoulders
    middles: Array  # (4,): knees and elbows
    ends: Array  # (4,): ankles and wrists
    head: int
    leg: float  # about the height of the hips


def figure_of(body: Body) -> Figure:
    skeleton = body.clip.skeleton
    rest, skin = body.character.pose, skeleton.skin
    usable = (body.mass > 0) & ~skin.vertices
    lengths = bone_lengths(skin, rest) * (usable & usable[skin.above])
    chains = skin.below & usable[:, None]
    reach = lengths @ chains

    ends = []
    for _ in range(5):
        # Each next limb is the one that adds the most bone to those already found.
        added = (lengths @ chains * usable).round(6 - int(np.log10(body.size)))
        ends.append(int(added.argmax()) if added.max() > 0 else body.hips)
        lengths = lengths * ~chains[:, ends[-1]]
    # The rest pose need be no stance, so the motion says which are the legs.
    ends.sort(key=lambda point: body.world.points[:, point, 2].mean())
    feet, upper = ends[:2], ends[2:]
    unlike = [abs(reach[upper[i - 1]] - reach[upper[i - 2]]) for i in range(3)]
    head = upper.pop(int(np.argmin(unlike)))
    trunk = chains[:, [*feet, *upper, head]].sum(axis=1) > 1
    joints_of = [
        _long_pair(np.flatnonzero(chains[:, end] & ~trunk), rest, body.hips) for end in feet + upper
    ]
    thighs_and_shins = norm(np.diff(rest[np.array(joints_of[:2])], axis=1))
    leg = max(_HIPS_HIGH * thighs_and_shins.sum() / 2, _SHORTEST_LEG * body.size)
    return Figure(*np.array(joints_of).T, head, float(leg))  # type: ignore[call-arg]


def _long_pair(chain: Array, rest: Array, hips: int) -> list[int]:
    """Return the three points of `chain` around two long bones in a row, such as thigh and shin."""
    chain = np.concatenate([np.full(max(3 - len(chain), 0), hips), chain])
    bones = norm(np.diff(rest[chain], axis=0))
    pairs = np.sqrt(bones[1:] * bones[:-1])
    first = np.flatnonzero(pairs >= _NEARLY_LONGEST * pairs.max())[-1]
    return chain[first : first + 3].tolist()
