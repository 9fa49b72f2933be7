"""Carrying a take over to a character's proxy: its poses, and its way over the floor."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, cross, envelope, norm, smoothstep
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.root import LEVEL, UP, spun, yawed
from ..clip.scales import STAIR, STRAIGHT, TOUCH, UNSEEN
from ..errors import InputError
from ..lie import quaternion
from .neutral import rest_heading
from .parts import Parts
from .posing import performer_in, turns_on
from .proxy import Proxy, proxy_of
from .stance import Stance, stance_of

_RAISES = np.radians(np.linspace(0, 80, 17))  # of an arm, which are tried ...
_WAYS = np.array([[0, 1, 0], [0.7, 0.7, 0], [1, 0, 0]])  # ... outwards, forwards and in between
_EASE = 0.15  # seconds
_COUNTS = {2: "two", 4: "four", 6: "six", 8: "eight"}


@dataclass(frozen=True)
class Pairing:
    source: Parts
    target: Parts
    stances: tuple[Stance, Stance]  # the source's, then the target's
    proxy: Proxy
    scale: float  # the target's leg length over the source's
    turn: Array  # about the vertical, from the source's facing to the target's
    twin: Proxy | None  # the source's own proxy, if both are the same body

    def placed(self, places: Array) -> Array:
        """Map the take's places (frames, ..., 3) to the character's world, scaled by the legs."""
        theirs, own = (
            parts.body.clip.skeleton.origin * LEVEL + stance.floor * UP
            for parts, stance in zip((self.source, self.target), self.stances, strict=True)
        )
        if self.twin and abs(own[2] - self.scale * theirs[2]) < 3 * TOUCH * self.target.body.size:
            own[2] = self.scale * theirs[2]
        return own + self.scale * yawed(places - theirs, self.turn)


def paired(source: Parts, target: Parts) -> Pairing:
    if source.leg_count != target.leg_count or source.leg_count > 4:
        counts = [_COUNTS.get(own.leg_count, own.leg_count) for own in (source, target)]
        names = source.body.clip.name, target.body.clip.name
        raise InputError(
            f"{names[0]} has {counts[0]} legs and {names[1]} has {counts[1]}. A take can go only "
            "from two legs to two, or from four to four"
        )
    proxy, twin = proxy_of(target), proxy_of(source)
    scale = _leg_length(target, source) / _leg_length(source, target)
    a, b = twin.skeleton, proxy.skeleton
    is_twin = a.parents == b.parents and source.neutral.is_rest == target.neutral.is_rest
    is_twin = is_twin and norm(scale * a.offsets - b.offsets).max() < UNSEEN * target.body.size
    turn = np.array(_heading(target, is_twin) - _heading(source, is_twin))
    stances = stance_of(source), stance_of(target)
    return Pairing(source, target, stances, proxy, scale, turn, twin if is_twin else None)


def _heading(parts: Parts, as_it_rests: bool) -> float:
    """Return the angle from X that a character faces: as it rests, or else the usual -Y.

    The usual way is taken if the rest pose does not stand, or is turned from a take that faces -Y.
    """
    usual, neutral = -np.pi / 2, parts.neutral
    if not neutral.stands:
        return usual
    at_rest = rest_heading(parts.body, neutral)
    hips = parts.body.world.rotations[:, parts.spine[0]]
    ahead = (hips @ quaternion.to_matrix(neutral.wxyz[parts.spine[0]])[0])[:, 1]
    is_turned = np.cos(at_rest - usual) < 1 / 2 and -min(ahead[0], ahead.mean()) > np.cos(
        2 * STRAIGHT
    )
    return usual if is_turned and not as_it_rests else at_rest


def _leg_length(parts: Parts, other: Parts) -> float:
    """Return the legs' length, or for animals their height, as those are divided in many ways."""
    points = parts.neutral.points
    if parts.is_upright and other.is_upright:
        return float(sum(norm(np.diff(points[leg.joints], axis=0)).sum() for leg in parts.legs))
    legs = parts.standing_limbs
    return float(np.mean([np.ptp(points[leg.chain, 2]) for leg in legs]))


def posed_joints(pairing: Pairing) -> Array:
    """Return a mask (joints,) of the character's joints that have a counterpart in the take."""
    source, target, world = pairing.source, pairing.target, pairing.source.body.world
    first = performer_in(source, pairing.stances[0], World(world.rotations[:1], world.points[:1]))
    turns = turns_on(first, target, pairing.stances[1], False)
    return np.isin(np.arange(len(target.body.clip.skeleton)), [*turns])


def posed(pairing: Pairing, world: World, like: Clip) -> Clip:
    """Pose the proxy as the take's body is posed in this `world`, with the timing of `like`."""
    source, target, proxy = pairing.source, pairing.target, pairing.proxy
    performer = performer_in(source, pairing.stances[0], world)
    if twin := pairing.twin:
        turns = dict(
            zip(proxy.joints.tolist(), performer.turns.swapaxes(0, 1)[twin.joints], strict=True)
        )
    else:
        spreads = target.body.clip.skeleton.evaluation is None
        turns = turns_on(performer, target, pairing.stances[1], spreads)
    clip = replace(proxy.clip_of(turns), frame_time=like.frame_time)
    clip.wxyz[:, 0] = spun(clip.wxyz[:, 0], pairing.turn)
    # It is the hip joints whose height goes with the length of the legs.
    theirs, own = ([leg.joints[0] for leg in parts.legs] for parts in (source, target))
    hips = pairing.placed(world.points[:, theirs].mean(axis=1))
    if source.is_upright and target.is_upright and not twin:
        hips += (pairing.stances[1].ankles - pairing.scale * pairing.stances[0].ankles) * UP
    elif not twin:
        heights = [
            p.neutral.points[j, 2].mean() - p.neutral.points[p.legs[0].chain, 2].min()
            for p, j in ((source, theirs), (target, own))
        ]
        hips += (heights[1] - pairing.scale * heights[0]) * UP
    clip.translations[:, 0] = hips - world_of(clip).points[:, proxy.index[own]].mean(axis=1)
    if target.is_upright and not twin:
        clip = _with_arms_clear(pairing, clip, world)
    return replace(
        clip,
        name=like.name,
        first_frame=like.first_frame,
        frame_step=like.frame_step,
        meant_to_loop=like.meant_to_loop,
    )


def _with_arms_clear(pairing: Pairing, clip: Clip, theirs: World) -> Clip:
    """Raise long arms, or what they hold, until they clear the floor wherever the take's do."""
    source, proxy, world, wxyz = pairing.source, pairing.proxy, world_of(clip), clip.wxyz.copy()
    floor = pairing.stances[1].floor + TOUCH * pairing.target.body.size
    for side, their, own in zip((1, -1), source.arms, pairing.target.arms, strict=False):
        shoulder = proxy.index[own.joints[0]]
        arm = world.points[:, proxy.skeleton.skin.below[shoulder]]
        wrist = theirs.points[:, their.joints[2], 2] - pairing.stances[0].floor
        is_free = smoothstep(wrist / (2 * STAIR * source.body.size) - 1)
        is_free *= smoothstep(2 * world.rotations[:, 0, 2, 2])  # upside down, arms seek the floor
        if not (low := (arm[..., 2].min(axis=1) < floor) & (is_free > 0)).any():
            continue
        chest = world.rotations[:, proxy.index[pairing.target.spine[-1]]]
        axes, angles = (
            cross((chest @ (_WAYS * [1, side, 1]).T).transpose(2, 0, 1), UP),
            np.zeros(len(clip)),
        )
        start = world.points[low, shoulder]
        tries = [
            _clearing(arm[low] - start[:, None], own[low], floor - start[:, 2]) for own in axes
        ]
        best = int(np.argmin([own.sum() for own in tries]))
        axis, angles[low] = axes[best], tries[best] * is_free[low]
        if len(clip) > 1:
            is_loop = quaternion.angle(wxyz[0, 1:], wxyz[-1, 1:]).max() < TOUCH
            angles = envelope(angles, round(_EASE / clip.frame_time), is_loop)
        own_axes = (axis[:, None] @ world.rotations[:, shoulder])[:, 0]
        wxyz[:, shoulder] = quaternion.multiply(
            wxyz[:, shoulder], quaternion.exp(angles[:, None] * own_axes)
        )
    return replace(clip, wxyz=wxyz)


def _clearing(arm: Array, axis: Array, floor: Array) -> Array:
    """Return the least turn (frames,) about `axis` that lifts `arm` (frames, n, 3) to `floor`."""
    rises = quaternion.to_matrix(quaternion.exp(_RAISES[:, None, None] * axis))[..., 2, :, None]
    return _RAISES[np.minimum((arm @ rises).min(axis=(2, 3)), floor).argmax(axis=0)]
