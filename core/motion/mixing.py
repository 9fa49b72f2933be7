"""Mixing clips that are in step: timing, root motion, poses, and then contacts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, blurred, lerp, norm, per_frame, running_sum, smoothstep
from ..lie import SO3, quaternion
from ..limits import check_size
from ..options import ContactOptions
from ..shape.geodesic import transform_mean
from ..steps import Steps
from .body import Body, body_of
from .clip import Clip
from .contacts import Contacts, contact_names, find_contacts, points_to_hold, slide
from .cycle import own_move
from .equations import Goal
from .joints import Ranges, ranges_of, within
from .kinematics import placed, places, world_of
from .planting import planted
from .root import UP, Move, yaw_between, yawed
from .seam import closed_seam

_HEADING_BLUR = 3.0  # beats: longer than the hips' sway, shorter than a turn
_SAME_SPOT = 0.5  # sizes
_SAME_WAY = np.radians(60)
_AGREEMENT = (0.1, 0.8)  # the share of the sources that plant a point: from no hold to a firm one
_HOLDABLE = 0.12  # sizes a beat
_HEIGHT_IN_AIR = 5.0  # a mean of rotations lifts a foot less than the mean of its heights


@dataclass(frozen=True, eq=False)
class Sources:
    """Clips of one skeleton and frame rate, with all that does not depend on the weights."""

    clips: list[Clip]
    bodies: list[Body]
    frames: Array  # (moments, clips): the frame of each clip at each moment
    options: ContactOptions
    cyclic: bool = False
    elastic: bool = False
    compared: slice | None = None  # the moments at which the clips are in step, if not all

    @cached_property
    def carriers(self) -> tuple[int, ...]:
        below = self.clips[0].skeleton.below
        every = sorted({joint for body in self.bodies for joint in body.carriers})
        topmost = [joint for joint in every if below[every, joint].sum() == 1]
        return tuple(sorted(topmost, key=lambda joint: not below[joint, self.hips]))

    @cached_property
    def hips(self) -> int:
        return max(body.hips for body in self.bodies)

    @cached_property
    def headings(self) -> Array | None:
        """(moments, clips): how far each clip is turned from the others.

        None for actions made on one spot, whose differences in place belong to the pose.
        """
        compared = self.compared or slice(0, len(self.frames))
        frames = self.frames[compared]
        hips = [
            places(c.sampled(own), [self.hips]) for c, own in zip(self.clips, frames.T, strict=True)
        ]
        guide = min(hips, key=lambda place: float(np.ptp(place[1], axis=0).sum()))
        yaws = np.unwrap([yaw_between(wxyz[:, 0], guide[0][:, 0]) for wxyz, _ in hips], axis=1)
        floor = np.concatenate([body.world.points[:, self.hips, :2] for body in self.bodies])
        near = norm(np.ptp(floor, axis=0)) < 2 * _SAME_SPOT * self.bodies[0].size
        if near and np.ptp(yaws[:, 0]) < _SAME_WAY:
            return None
        beats = np.ptp(frames, axis=0) / [body.beat for body in self.bodies]
        sigma = _HEADING_BLUR * len(frames) / beats.mean()
        steady = np.stack([_steadied(yaw, sigma, self.cyclic) for yaw in yaws], axis=1)
        moments = np.arange(len(self.frames)) - compared.start
        return lerp(steady, 0 * moments if self.elastic else moments)

    @cached_property
    def moving(self) -> tuple[Array, Array]:
        """The joints that turn and that shift, in some clip or between them. No others are mixed."""
        first = self.clips[0]
        turning = np.any([(c.wxyz != first.wxyz[0]).any(axis=(0, 2)) for c in self.clips], axis=0)
        shifting = np.any(
            [(c.shifts != first.shifts[0]).any(axis=(0, 2)) for c in self.clips], axis=0
        )
        turning[list(self.carriers)] = shifting[list(self.carriers)] = True
        return np.flatnonzero(turning), np.flatnonzero(shifting)

    @cached_property
    def packed(self) -> list[Clip]:
        """Each clip with only its moving joints, and with its carriers in world space."""
        turning, shifting = self.moving
        result = []
        for clip in self.clips:
            wxyz, shifts = clip.wxyz.copy(), clip.shifts.copy()
            wxyz[:, self.carriers], shifts[:, self.carriers] = places(clip, self.carriers)
            wxyz, shifts = wxyz.take(turning, axis=1), shifts.take(shifting, axis=1)
            result.append(replace(clip, wxyz=wxyz, shifts=shifts, markers={}))
        return result

    @cached_property
    def contacts(self) -> list[Contacts]:
        skeleton = self.clips[0].skeleton
        return [find_contacts(skeleton, body, self.options.contact_bones) for body in self.bodies]

    @cached_property
    def like(self) -> Body:
        """The body that stands for all, whatever their order."""
        return max(self.bodies, key=lambda body: float(np.ptp(body.world.points, axis=0).sum()))

    @cached_property
    def points(self) -> Array:
        return points_to_hold(self.like, self.contacts)

    @cached_property
    def ranges(self) -> Ranges:
        return ranges_of(self.clips, self.like)


def _steadied(yaw: Array, sigma: float, periodic: bool) -> Array:
    """`yaw` without its sway, also at the ends."""
    trend = np.linspace(0, yaw[-1] - yaw[0], len(yaw)) * periodic
    reach = int(3 * sigma) + 1
    if periodic:
        padded = np.pad((yaw - trend)[:-1], (reach, reach + 1), mode="wrap")
    else:
        padded = np.pad(yaw, reach, mode="reflect")
    return blurred(padded, sigma)[reach:-reach] + trend


@dataclass(frozen=True)
class Mix:
    clip: Clip
    frames: Array  # (frames, sources): where in each source each frame comes from
    shares: Array  # (frames, sources)
    yaws: Array  # (frames, sources): how far each source was turned


def mixed(sources: Sources, shares: Array) -> Mix:
    """The weighted mean of the sources' poses, by `shares` (moments, sources)."""
    moments = _timeline(sources.frames, shares)
    check_size(len(moments), len(sources.clips[0].skeleton))
    frames, shares = lerp(sources.frames, moments), lerp(shares, moments)
    clips = [clip.sampled(own) for clip, own in zip(sources.packed, frames.T, strict=True)]
    turning, shifting = sources.moving
    turns, shifts = (np.searchsorted(joints, sources.carriers) for joints in sources.moving)
    yaws = np.zeros_like(shares)
    if sources.headings is not None:
        paths = [
            lerp(body.world.points[:, sources.hips], own) * (1 - UP)
            for body, own in zip(sources.bodies, frames.T, strict=True)
        ]
        yaws, path = _root_motion(lerp(sources.headings, moments), paths, shares)
        for clip, own, yaw in zip(clips, paths, yaws.T, strict=True):
            move = Move.taking(own, path, yaw)
            clip.wxyz[:, turns], clip.shifts[:, shifts] = move(
                clip.wxyz[:, turns], clip.shifts[:, shifts]
            )

    first, still = sources.clips[0], np.zeros(len(frames), int)
    wxyz, positions = first.wxyz[still], first.shifts[still]
    if sources.elastic:
        curves = [quaternion.to_matrix(clip.wxyz) for clip in clips]
        wxyz[:, turning] = quaternion.from_matrix(transform_mean(curves, shares, SO3))
    else:
        wxyz[:, turning] = quaternion.mean([clip.wxyz for clip in clips], list(shares.T[..., None]))
    positions[:, shifting] = _weighted([clip.shifts for clip in clips], shares)
    world = wxyz[:, sources.carriers], positions[:, sources.carriers]
    wxyz[:, sources.carriers] = first.wxyz[0, sources.carriers]
    positions[:, sources.carriers] = _weighted(
        [
            lerp(clip.shifts[:, sources.carriers], own)
            for clip, own in zip(sources.clips, frames.T, strict=True)
        ],
        shares,
    )
    strongest = shares.argmax(axis=1)
    clip = Clip(
        first.skeleton,
        wxyz,
        positions,
        first.frame_time,
        _weighted([clip.values for clip in clips], shares),
        np.array([clip.switches for clip in clips])[strongest, np.arange(len(frames))],
        markers=_markers(sources.clips, frames, shares),
    )
    return Mix(placed(clip, sources.carriers, *world), frames, shares, yaws)


def _weighted(series: list[Array], shares: Array) -> Array:
    return np.sum(
        [per_frame(w, each) * each for w, each in zip(shares.T, series, strict=True)], axis=0
    )


def _between(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _timeline(frames: Array, shares: Array) -> Array:
    """The moment at each frame of the result. Each stretch lasts the mean of what it did."""
    durations = (np.diff(frames, axis=0) * _between(shares)).sum(axis=1) + 1e-12
    count = max(round(durations.sum()), 1)
    # Rounding to whole frames is taken up where clips mix, so that the rest keeps its own keys.
    give = durations * (1 - _between(shares).max(axis=1) + 1e-9)
    if give.sum() < 1:
        give = give + (1 - give.sum()) * durations / durations.sum()
    time = running_sum(durations + (count - durations.sum()) * give / give.sum())
    return np.interp(np.arange(count + 1), time, np.arange(len(frames)))


def _root_motion(headings: Array, paths: list[Array], shares: Array) -> tuple[Array, Array]:
    """How far to turn each source at each frame so that all face one way, and their mean path."""
    turning = (np.diff(headings, axis=0) * _between(shares)).sum(axis=1)
    yaws = (headings[0] @ shares[0] + running_sum(turning))[:, None] - headings
    steps = [
        yawed(np.diff(path, axis=0), yaw) for path, yaw in zip(paths, _between(yaws).T, strict=True)
    ]
    start = shares[0] @ [path[0] for path in paths]
    return yaws, start + running_sum(_weighted(steps, _between(shares)))


def _markers(clips: list[Clip], frames: Array, shares: Array) -> dict[str, float]:
    """Each source's markers, at the frames that they were moved to; the strongest source wins."""
    markers = {}
    for i in np.argsort(shares.mean(axis=0), kind="stable"):
        for name, at in clips[i].markers.items():
            own = frames[:, i]
            if own[0] - 1e-6 <= at <= own[-1] + 1e-6:
                markers[name] = float(np.interp(at, own, np.arange(len(own))))
    return markers


def polished(sources: Sources, mix: Mix) -> Steps[tuple[Clip, dict[str, object]]]:
    """The mix with its seam closed, contacts held and joints in range; and figures on that."""
    clip = mix.clip
    beat = float((mix.shares @ [body.beat for body in sources.bodies]).mean())
    body = replace(body_of(clip), beat=beat, hips=sources.hips, carriers=sources.carriers)
    body = replace(body, mass=sources.like.mass)
    turn = None
    if sources.cyclic:
        move = own_move(clip, body)
        clip, turn = closed_seam(clip, body, sources.carriers, move), float(move.turn)
    yield 0.1
    goal, ground = _goal(sources, mix, body)
    if not sources.elastic:
        if sources.options.contacts:
            clip = yield from planted(clip, body, sources.ranges, goal, turn)
        clip = within(clip, sources.ranges, beat, sources.cyclic)
    before, after = (
        {"slide": slide(points[:, goal.points], goal.firmness, ground) / clip.frame_time}
        for points in (body.world.points, world_of(clip).points)
    )
    names = contact_names(clip.skeleton, goal.points, goal.firmness)
    return clip, {"before": before, "after": after, "contact_bones": names}


def _goal(sources: Sources, mix: Mix, body: Body) -> tuple[Goal, Array]:
    """Where sources are planted, points move as theirs do. Also gives the floor's own motion."""
    firm, slips, grounds, heights, levels = [], [], [], [], []
    for i, (own, contacts) in enumerate(zip(sources.bodies, sources.contacts, strict=True)):
        frames, yaw = mix.frames[:, i], _between(mix.yaws[:, i])
        path = own.world.points[:, sources.points]
        levels.append(np.broadcast_to(path[..., 2].min(axis=0), (len(frames), len(sources.points))))
        path = world_of(sources.clips[i].sampled(frames)).points[:, sources.points]
        ground = np.outer(np.diff(frames), contacts.ground)
        firm.append(lerp(contacts.planted[:, sources.points], _between(frames) - 0.5))
        slips.append(yawed(np.diff(path, axis=0) - ground[:, None], yaw))
        grounds.append(yawed(ground, yaw)[:, None])
        heights.append(path[..., 2])
    shares = _between(mix.shares)
    say = [each + 1e-9 for each in firm]
    slip = _weighted([s[..., None] * v for s, v in zip(say, slips, strict=True)], shares)
    ground, height = _weighted(grounds, shares), _weighted(heights, mix.shares)
    steps = ground + slip / _weighted(say, shares)[..., None]
    # Up and down, every source has its say: else a foot that only one plants is pressed down.
    steps[..., 2] = np.diff(height, axis=0)
    # Holding a foot that another source has in full swing would wrench the leg.
    apart = norm(np.diff(body.world.points[:, sources.points], axis=0) - steps)
    holdable = 1 / (1 + (apart * body.beat / (_HOLDABLE * body.size)) ** 6)
    goal = Goal(
        sources.points,
        holdable * smoothstep((_weighted(firm, shares) - _AGREEMENT[0]) / np.ptp(_AGREEMENT)),
        steps,
        height,
        np.minimum(_weighted(levels, mix.shares), height),
        body.world.points,
        _HEIGHT_IN_AIR,
    )
    return goal, ground
