"""How one cycle of a loop leads to the next: its root motion."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, midpoints, norm, running_sum
from ..clip.clip import Clip
from ..clip.kinematics import with_world_places, world_places
from ..clip.root import LEVEL, NOWHERE, UP, RootTransform, move_per_cycle, with_root_moved, yawed
from ..clip.size import STILL
from ..motion.ends import STRAIGHT, is_on_a_treadmill, move_between_ends, turns_alike
from ..motion.feet import DOWN, FIRM
from ..motion.motion import Motion, analyse
from ..motion.root import TRAVELS

_ON_THE_SPOT = 0.15  # sizes: less travel than this is drift too
_LEAST_RISE = 0.12  # sizes: about one stair
_AS_ONE = 6  # a body that climbs rises this many times more than its parts differ
_FEET_STAY = 0.02  # sizes
_WIDE_STANCE = 0.3  # sizes: points this far apart are on different feet
_LIFTED = 0.1  # a foot that is planted no more than this has left the floor
_SLOW_DRIFT = 0.2  # sizes a second
_ABSORBABLE = 0.02  # sizes a beat that longer or shorter steps can make up for
_THIRDS_OF_A_CLIMB = (-0.3, 0.3, 0.7, 1.3)


@dataclass(frozen=True)
class Travel:
    root: str  # the mode, never "auto"
    move: RootTransform  # from the loop's first frame to its last
    own_move: RootTransform  # the same for the source as it is
    clip: Clip  # the source, steered to fit `move` if it was far off
    steered: bool = False
    slides: bool = False  # too far off for the feet to stay planted


def plan_travel(motion: Motion, root: str) -> Travel:
    clip, body = motion.clip, motion.body
    climbs = _climbs(motion, expected=root == "travel")
    own = move_between_ends(motion, climbs)
    if root in ("auto", "closed", "in-place") and is_on_a_treadmill(motion) and not climbs:
        return Travel("closed" if root == "auto" else root, NOWHERE, own, clip)
    if root == "auto":
        root = _chosen_root(motion, float(own.turn), climbs)
    turning = bool(abs(own.turn) > STRAIGHT)
    if root == "turn" or (root == "in-place" and turning):
        return Travel(root, own, own, clip)
    if root == "closed" and _feet_stay(motion):
        return Travel(root, NOWHERE, own, clip)

    path, progress = body.world.points[:, body.root_joints[0]], np.linspace(0, 1, len(clip))
    yaw = (-own.turn if turning else 0.0) * (progress - 0.5)
    steered = path[0] + running_sum(yawed(np.diff(path, axis=0), midpoints(yaw)))
    travel = (steered[-1] - steered[0]) * LEVEL
    if root == "closed":
        back = RootTransform.taking(path, steered - np.outer(progress, travel), yaw)
        absorbable = max(_ABSORBABLE * (len(clip) - 1) / body.time_unit, _ON_THE_SPOT) * body.size
        slides = bool(norm(travel) > absorbable)
        return Travel(
            root, NOWHERE, own, with_root_moved(clip, body.root_joints, back), True, slides
        )
    if turning:
        clip = with_root_moved(clip, body.root_joints, RootTransform.taking(path, steered, yaw))
    return Travel(root, RootTransform(np.array(0.0), travel + own.shift * UP), own, clip, turning)


def with_travel_on(motion: Motion, carrier: int) -> Motion:
    """The same motion in the world, with any travel or turn of the hips moved up to `carrier`.

    A cycle can only repeat if one joint takes it from its start to its end.
    """
    clip, body, skeleton = motion.clip, motion.body, motion.clip.skeleton
    if carrier == body.hips or not skeleton.below[carrier, body.hips]:
        return motion
    own, wanted = (move_per_cycle(clip, [joint]) for joint in (carrier, body.hips))
    first, last = body.world.points[[0, -1], body.hips]
    missed = norm((yawed(first, own.turn) + own.shift - last) * LEVEL) > TRAVELS * body.size
    if turns_alike(own.turn, wanted.turn) or not skeleton.can_turn[carrier].any():
        wanted = RootTransform.taking(first, last, own.turn)
    if not missed and wanted.turn == own.turn:
        return motion
    shifting = np.ptp(clip.translations, axis=0).any(axis=1) | (
        np.arange(len(skeleton)) == body.hips
    )
    held = skeleton.topmost(set(np.flatnonzero(shifting & skeleton.below[carrier])) - {carrier})
    progress, result = np.linspace(0, 1, len(clip)), clip
    for move, times in ((own, -progress), (wanted, progress)):
        result = with_root_moved(
            result, [carrier], replace(move, shift=move.shift * LEVEL).power(times)
        )
    result = with_world_places(result, held, *world_places(clip, held))
    return analyse(result, motion.contact_bones)


def _climbs(motion: Motion, expected: bool) -> bool:
    """Whether the whole body rises or falls for good, as on stairs and not in a jump."""
    body = motion.body
    points = body.world.points[:, body.mass > 0]
    rises = points[-1, :, 2] - points[0, :, 2]
    if abs(rises.mean()) < max(_LEAST_RISE * body.size, _AS_ONE * rises.std()):
        return False
    swing = np.ptp(points - body.world.points[:, [body.hips]], axis=0).max()
    made_to_repeat = swing > TRAVELS * body.size and rises.std() < STILL * body.size
    return expected or made_to_repeat or _has_footholds(motion, points, rises.mean())


def _has_footholds(motion: Motion, points: Array, rise: float) -> bool:
    """Whether something is planted at the bottom of a rise, at its top, and on the way."""
    lowest = points[1:, :, 2].min(axis=1)
    levels = ((lowest - lowest[0]) / rise)[motion.contacts.planted.max(axis=1) > FIRM]
    held = np.histogram(levels, bins=_THIRDS_OF_A_CLIMB)[0]
    return bool(held[1] > motion.body.time_unit and held.min() > 0)


def _feet_stay(motion: Motion) -> bool:
    """Whether what stands on the floor ends where it began, whatever the hips do above it."""
    body, contacts = motion.body, motion.contacts
    first, last = body.world.points[[0, -1]] * LEVEL
    standing = contacts.planted[0] > DOWN
    stay = standing & (norm(last - first) < _FEET_STAY * body.size)
    if (
        stay.sum() < 2
        or contacts.ground.velocity.any()
        or norm(last - first)[body.hips] > body.size / 2
    ):
        return False
    wide = norm(np.ptp(first[stay], axis=0)) > _WIDE_STANCE * body.size
    return bool((stay == standing).all() or wide)


def _chosen_root(motion: Motion, turn: float, climbs: bool) -> str:
    if _feet_stay(motion) and not climbs:
        return "closed"
    if abs(turn) > STRAIGHT:
        return "turn"
    if climbs:
        return "travel"
    body, contacts = motion.body, motion.contacts
    first, last = body.world.points[[0, -1], body.root_joints[0]] * LEVEL
    distance = norm(last - first) / body.size
    stepping = (contacts.planted[:, contacts.low].min(axis=0, initial=1) < _LIFTED).all()
    drifts = distance < min(1, _SLOW_DRIFT * motion.clip.seconds) and not stepping
    return "closed" if distance < _ON_THE_SPOT or drifts else "travel"
