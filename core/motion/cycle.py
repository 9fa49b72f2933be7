"""How one cycle of a loop leads to the next: its root motion, and the gap that is left."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, dot, norm, running_sum
from ..lie import quaternion
from .body import STILL, TRAVELS, Body, body_of
from .clip import Clip
from .contacts import Contacts
from .kinematics import placed, places, world_of
from .root import UP, Move, cycle_of, moved, yaw_between, yawed

_STRAIGHT = np.radians(20)  # a smaller turn per cycle is drift
_ON_THE_SPOT = 0.15  # sizes
_LEAST_RISE = 0.12  # sizes
_FEET_STAY = 0.02  # sizes
_SLOW_DRIFT = 0.2  # sizes a second
_ABSORBABLE = 0.02  # sizes a beat that longer or shorter steps can make up for
_NOWHERE = Move(np.array(0.0), np.zeros(3))


@dataclass(frozen=True)
class Cycle:
    root: str  # the mode, never "auto"
    move: Move  # from the loop's first frame to its last
    own_move: Move  # the same for the source as it is
    clip: Clip  # the source, steered to fit `move` if it was far off
    steered: bool = False
    slides: bool = False  # too far off for the feet to stay planted
    notes: list[str] = field(default_factory=list)


def plan_cycle(clip: Clip, body: Body, contacts: Contacts, root: str) -> Cycle:
    climbs = _climbs(body, contacts, expected=root == "travel")
    own = own_move(clip, body, climbs)
    path = body.world.points[:, body.carriers[0]]
    travel = (path[-1] - path[0]) * (1 - UP)
    if root == "auto":
        root = _chosen(clip, body, contacts, float(own.turn), travel, climbs)
    turning = abs(own.turn) > _STRAIGHT
    if root == "turn" or (root == "in-place" and turning):
        return Cycle(root, own, own, clip)

    if root == "closed" and _stays(body, contacts):
        return Cycle(root, _NOWHERE, own, clip)

    progress = np.linspace(-0.5, 0.5, len(clip))
    yaw = -own.turn * progress * turning
    steered = path[0] + running_sum(yawed(np.diff(path, axis=0), (yaw[1:] + yaw[:-1]) / 2))
    travel = (steered[-1] - steered[0]) * (1 - UP)
    if root != "closed":
        move = Move(np.array(0.0), travel + own.shift * UP)
        if not turning:
            return Cycle(root, move, own, clip)
        return Cycle(
            root, move, own, moved(clip, body.carriers, Move.taking(path, steered, yaw)), True
        )
    steered -= np.outer(progress + 0.5, travel)
    slides = bool(norm(travel) / (len(clip) - 1) * body.beat > _ABSORBABLE * body.size)
    slides &= bool(norm(travel) > _ON_THE_SPOT * body.size)
    notes = ["The take goes too far to come back with planted feet; Travel keeps them"] * slides
    back = moved(clip, body.carriers, Move.taking(path, steered, yaw))
    return Cycle(root, _NOWHERE, own, back, True, slides, notes)


def gathered(clip: Clip, body: Body, carrier: int) -> tuple[Clip, Body]:
    """The same motion in the world, with any travel or turn of the hips moved up to `carrier`.

    A cycle can only repeat if one joint takes it from its start to its end.
    """
    skeleton = clip.skeleton
    if carrier == body.hips or not skeleton.below[carrier, body.hips]:
        return clip, body
    own, wanted = (cycle_of(clip, [joint]) for joint in (carrier, body.hips))
    first, last = body.world.points[[0, -1], body.hips]
    missed = norm((yawed(first, own.turn) + own.shift - last) * (1 - UP)) > TRAVELS * body.size
    if np.cos(own.turn - wanted.turn) > np.cos(_STRAIGHT) or not skeleton.can_turn[carrier].any():
        wanted = Move.taking(first, last, own.turn)
    if not missed and wanted.turn == own.turn:
        return clip, body
    shifting = np.ptp(clip.shifts, axis=0).any(axis=1) | (np.arange(len(skeleton)) == body.hips)
    below = [
        joint for joint in np.flatnonzero(shifting & skeleton.below[carrier]) if joint != carrier
    ]
    held = [joint for joint in below if skeleton.below[below, joint].sum() == 1]
    progress, result = np.linspace(0, 1, len(clip)), clip
    for move, times in ((own, -progress), (wanted, progress)):
        result = moved(result, [carrier], replace(move, shift=move.shift * (1 - UP)).power(times))
    result = placed(result, held, *places(clip, held))
    return result, body_of(result)


def own_move(clip: Clip, body: Body, climbs: bool = False) -> Move:
    """The turn and travel from a clip's first frame to its last; if it `climbs`, the rise too."""
    wxyz, positions = places(clip.taken(np.array([0, -1])), [body.carriers[0], body.hips])
    of_carrier, of_hips = yaw_between(wxyz[1], wxyz[0])
    # A root that slides along without turning must not hide the turn of the hips above it.
    agree = np.cos(of_carrier - of_hips) > np.cos(_STRAIGHT)
    can_turn = clip.skeleton.can_turn[body.carriers[0]].any()
    turn = of_carrier if agree or not can_turn else of_hips
    start, end = positions[:, 0]
    return Move.taking(start, end if climbs else end * (1 - UP) + start * UP, turn)


def _climbs(body: Body, contacts: Contacts, expected: bool) -> bool:
    """Whether the whole body rises or falls for good, as on stairs and not in a jump."""
    points = body.world.points[:, body.mass > 0]
    rises = points[-1, :, 2] - points[0, :, 2]
    if abs(rises.mean()) < max(_LEAST_RISE * body.size, 6 * rises.std()):
        return False
    limbs_move = (
        np.ptp(points - body.world.points[:, [body.hips]], axis=0).max() > TRAVELS * body.size
    )
    if expected or (limbs_move and rises.std() < STILL * body.size):
        return True
    # Otherwise there must be footholds on the way.
    lowest = points[1:, :, 2].min(axis=1)
    levels = ((lowest - lowest[0]) / rises.mean())[contacts.planted.max(axis=1) > 0.9]
    held = np.histogram(levels, bins=[-0.3, 0.3, 0.7, 1.3])[0]
    return bool(held[1] > body.beat and held.min() > 0)


def _stays(body: Body, contacts: Contacts) -> bool:
    """Whether what stands on the floor ends where it began, whatever the hips do above it."""
    first, last = body.world.points[[0, -1]] * (1 - UP)
    standing = contacts.planted[0] > 0.5
    stay = standing & (norm(last - first) < _FEET_STAY * body.size)
    if stay.sum() < 2 or contacts.ground.any() or norm(last - first)[body.hips] > body.size / 2:
        return False
    return bool((stay == standing).all() or norm(np.ptp(first[stay], axis=0)) > 0.3 * body.size)


def _chosen(
    clip: Clip, body: Body, contacts: Contacts, turn: float, travel: Array, climbs: bool
) -> str:
    if _stays(body, contacts) and not climbs:
        return "closed"
    if abs(turn) > _STRAIGHT:
        return "turn"
    if climbs:
        return "travel"
    distance = norm(travel) / body.size
    stepping = (contacts.planted[:, contacts.low].min(axis=0, initial=1) < 0.1).all()
    drifts = distance < min(1, _SLOW_DRIFT * clip.seconds) and not stepping
    return "closed" if distance < _ON_THE_SPOT or drifts else "travel"


def seam_gap(clip: Clip, body: Body, move: Move) -> tuple[float, float, float]:
    """Between the first pose, moved, and the last: worst angle, worst and typical distance."""
    ends = clip.taken(np.array([0, -1]))
    wxyz, points = ends.wxyz.copy(), world_of(ends).points
    wxyz[:, body.carriers] = places(ends, body.carriers)[0]
    carried = clip.skeleton.below[body.carriers, :].any(axis=0)[clip.skeleton.point_joints]
    wxyz[:1, body.carriers], points[:1, carried] = move(
        wxyz[:1, body.carriers], points[:1, carried]
    )
    gaps = points[1] - points[0]
    typical = np.sqrt(body.mass @ dot(gaps, gaps))
    return float(quaternion.angle(*wxyz).max()), float(norm(gaps).max()), float(typical)
