"""How one cycle of a loop leads to the next: its root motion."""

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import midpoints, norm, running_sum
from ...clip.kinematics import with_world_places, world_places
from ...clip.root import LEVEL, NOWHERE, UP, RootTransform, move_per_cycle, with_root_moved, yawed
from ...clip.scales import STAIR, STILL, STRAIGHT, SWAY, TOUCH
from ...motion.body import Body, body_of
from ...motion.ends import move_between_ends, turns_alike
from ...motion.feet import DOWN
from ...motion.motion import Motion
from ...notes import note
from ..placing import moved

_ON_THE_SPOT = 0.15  # sizes: less travel than this is drift
_AS_ONE = 6  # a body that climbs rises this many times more than its parts differ
_SLOW_DRIFT = 0.2  # sizes a second


@dataclass(frozen=True)
class Travel:
    motion: Motion  # the take, steered to fit `cycle` if it was far off
    root: str  # the mode, never "auto"
    cycle: RootTransform  # from the loop's first frame to its last
    own: RootTransform  # from the first frame to the last of the take as it was


def plan_travel(motion: Motion, root: str) -> Travel:
    body, climbs = motion.body, _climbs(motion, expected=root == "travel")
    own = move_between_ends(body, climbs)
    own = replace(own, turn=np.unwrap([motion.root.cycle.turn, own.turn])[1])
    if motion.contacts.treadmill.any() and not climbs:
        return Travel(motion, "closed" if root == "auto" else root, NOWHERE, own)
    if root == "auto":
        root = _chosen_root(motion, float(own.turn), climbs)
    turning = bool(abs(own.turn) > STRAIGHT)
    if root == "turn" or (root == "in-place" and turning):
        return Travel(motion, root, own, own)
    if root == "closed" and _feet_stay(motion):
        return Travel(motion, root, NOWHERE, own)

    path, progress = body.world.points[:, body.root_joints[0]], np.linspace(0, 1, len(motion))
    yaw = -own.turn * turning * (progress - 0.5)
    steered = path[0] + running_sum(yawed(np.diff(path, axis=0), midpoints(yaw)))
    travel = (steered[-1] - steered[0]) * LEVEL
    if root != "closed":
        straight = moved(motion, RootTransform.taking(path, steered, yaw)) if turning else motion
        return Travel(straight, root, RootTransform(np.array(0.0), travel + own.shift * UP), own)
    back = moved(motion, RootTransform.taking(path, steered - np.outer(progress, travel), yaw))
    if body.is_object:  # it has no pose but its place, so the way between its ends is the gap
        return Travel(back, root, NOWHERE, NOWHERE)
    # Longer or shorter steps can make up for half of what a clean foot may slip.
    if norm(travel) > max(body.slow / 2 * (len(motion) - 1), _ON_THE_SPOT * body.size):
        slips = back.contacts.slips - travel / (len(motion) - 1)
        back = replace(back, contacts=replace(back.contacts, slips=slips)).noted(
            note("too-far-to-close")
        )
    return Travel(back, root, NOWHERE, own)


def with_travel_on(body: Body, root: int) -> Body:
    """Move any travel or turn of the hips up to joint `root`, keeping the motion in the world.

    A cycle can only repeat if one joint takes it from its start to its end.
    """
    clip, skeleton = body.clip, body.clip.skeleton
    if root == body.hips or not skeleton.below[root, body.hips]:
        return body
    own, wanted = (move_per_cycle(clip, [joint]) for joint in (root, body.hips))
    first, last = body.path[[0, -1]]
    missed = norm((own.points(first) - last) * LEVEL) > SWAY * body.size
    if turns_alike(own.turn, wanted.turn) or not skeleton.can_turn[root].any():
        wanted = RootTransform.taking(first, last, own.turn)
    if not missed and wanted.turn == own.turn:
        return body
    shifting = np.flatnonzero(np.ptp(clip.translations, axis=0).any(axis=1) & skeleton.below[root])
    held = skeleton.topmost({*shifting, body.hips} - {root})
    progress, result = np.linspace(0, 1, len(clip)), clip
    for move, times in ((own, -progress), (wanted, progress)):
        level = replace(move, shift=move.shift * LEVEL)
        result = with_root_moved(result, [root], level.power(times))
    return body_of(with_world_places(result, held, *world_places(clip, held)))


def _climbs(motion: Motion, expected: bool) -> bool:
    """Whether the whole body rises or falls for good, as on stairs and not in a jump."""
    body = motion.body
    points = body.world.points[:, body.mass > 0]
    rises = points[-1, :, 2] - points[0, :, 2]
    is_level = body.character.ground is not None
    if is_level or abs(rises.mean()) < max(STAIR * body.size, _AS_ONE * rises.std()):
        return False
    swing = np.ptp(points - body.path[:, None], axis=0).max()
    made_to_repeat = swing > SWAY * body.size and rises.std() < STILL * body.size
    return expected or made_to_repeat or _has_footholds(motion, rises.mean())


def _has_footholds(motion: Motion, rise: float) -> bool:
    """Whether a foot is down half way up the `rise`, which happens on stairs but in no jump."""
    feet, down = motion.contacts.feet, motion.contacts.down
    if not down.any():
        return False
    soles = np.stack([motion.body.world.points[1:, own.points, 2].min(axis=1) for own in feet], 1)
    levels = (soles[down] - soles[down][0]) / rise
    return bool(np.count_nonzero(np.abs(levels - 1 / 2) < 1 / 4) > motion.body.time_unit)


def _feet_stay(motion: Motion) -> bool:
    """Whether what stands on the floor ends where it began, whatever the hips do above it."""
    body, standing = motion.body, motion.contacts.firmness[0] > DOWN
    first, last = body.world.points[[0, -1]][:, motion.contacts.points] * LEVEL
    stay = standing & (norm(last - first) < TOUCH * body.size)
    if stay.sum() < 2 or norm((body.path[-1] - body.path[0]) * LEVEL) > body.size / 2:
        return False
    return bool((stay == standing).all() or len(set(motion.contacts.owners[stay])) > 1)


def _goes_on(motion: Motion) -> bool:
    """Whether an object travels or turns one way throughout, like a car and unlike a door."""
    points = motion.body.world.points[:, motion.body.mass > 0]
    speeds = norm(np.diff(points, axis=0)).sum(axis=1)
    away = (norm(own - own[0]) for own in (motion.body.path, motion.root.facing[:, None]))
    ends_furthest = any(own[-1] > 0.9 * own.max() > STILL for own in away)
    return ends_furthest and bool(speeds[[0, -1]].min() > speeds.mean() / 4)


def _chosen_root(motion: Motion, turn: float, climbs: bool) -> str:
    if (_feet_stay(motion) and not climbs) or (motion.body.is_object and not _goes_on(motion)):
        return "closed"
    if abs(turn) > STRAIGHT:
        return "turn"
    if climbs:
        return "travel"
    first, last = motion.body.world.points[[0, -1], motion.body.root_joints[0]] * LEVEL
    distance = norm(last - first) / motion.body.size
    stepping = not motion.contacts.down.all(axis=0).any()
    drifts = distance < min(1, _SLOW_DRIFT * motion.clip.seconds) and not stepping
    return "closed" if distance < _ON_THE_SPOT or drifts else "travel"
