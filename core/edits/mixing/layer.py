"""A layer: some bones play another take, while the rest of the body stays the base's."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...arrays import Array, blurred, envelope, running_sum, smoothstep, steadied
from ...clip.clip import Clip
from ...clip.kinematics import with_world_places, world_places
from ...clip.root import LEVEL, RootTransform
from ...clip.scales import STEP_BLUR
from ...errors import InputError
from ...lie import quaternion
from ...motion.motion import Motion
from ..loop.kinds import is_one_stride
from ..placing import moved
from ..timing import cut, retimed
from .handover import height_of
from .mix import mean_contacts
from .phase import stance_phases

_EASE = 0.4  # seconds in which a one-shot comes in, and goes out


@dataclass(frozen=True, eq=False)
class Layer:
    base: Motion
    over: Motion  # frame for frame with the base, and with its chosen joints on the base's body
    joints: Array  # (joints,): whether each is chosen, ...
    columns: Array  # ... and the same for each of the clip's `values`, and then `switches`
    presence: Array  # (frames,): from 0 to 1

    @property
    def has_legs(self) -> bool:
        return carries_feet(self.base, self.joints)


def carries_feet(motion: Motion, joints: Array) -> bool:
    return bool(motion.clip.skeleton.carries[joints][:, motion.contacts.points].any())


def chosen_by(base: Motion, bones: tuple[str, ...]) -> tuple[Array, Array]:
    """Return masks of the joints and the columns of these `bones`, and of all below them."""
    clip, skeleton, hips = base.clip, base.clip.skeleton, base.body.hips
    named = skeleton.indices(tuple(name for name in bones if name not in clip.column_bones))
    joints = skeleton.below[[*named, *np.flatnonzero(np.isin(skeleton.names, bones))]].any(axis=0)
    if joints[hips]:
        raise InputError(
            f"{skeleton.names[hips]} moves the whole body, so it cannot be in a layer. Choose "
            "bones below it, or blend without a choice of bones"
        )
    names = {*bones, *(name for name, own in zip(skeleton.names, joints, strict=True) if own)}
    owners = clip.column_bones or [""] * (clip.values.shape[1] + clip.switches.shape[1])
    return joints, np.array([name in names - {""} for name in owners], bool)


def in_step(base: Motion, gait: Motion) -> Array | None:
    """Return the frames (frames,) of the loop `gait` at which its feet step as the base's do.

    The frames may lie in any cycle. The result is None if there are too few stances to go by.
    """
    middles = {foot: sum(own[0]) / 2 for foot, own in stance_phases(gait.contacts).items()}
    steps, feet = len(base) - 1, [foot.name for foot in base.contacts.feet]
    is_cycle = base.cyclic or is_one_stride(base)
    if is_cycle:
        every = stance_phases(base.contacts).items()
        events = [(sum(run) / 2 % 1 * steps, foot) for foot, runs in every for run in runs]
    else:  # a stance that is cut off has no known middle
        whole = (own for own in base.contacts.stances if own[1] and own[2] < steps)
        events = [((first + last) / 2, feet[foot]) for foot, first, last in whole]
    events = sorted(own for own in events if own[1] in middles)
    if len(events) < 2:
        return None
    if is_cycle:
        events = [(frame + steps * turn, foot) for turn in (-1, 0, 1) for frame, foot in events]
    frames, shares = np.array([(frame, middles[foot]) for frame, foot in events]).T
    # Two feet that land together may do so in either order, and a foot's next step is a cycle on.
    again = np.array([a[1] == b[1] for a, b in pairwise(events)])
    phases = shares[0] + running_sum((np.diff(shares) + 0.1) % 1 - 0.1 + again)
    pace, at = np.ptp(phases) / (np.ptp(frames) or 1), np.arange(-steps, 2 * steps + 1)
    lead = np.interp(at, frames, phases - pace * frames)
    phase = (pace * at + blurred(lead, STEP_BLUR * base.body.time_unit))[steps : 2 * steps + 1]
    if base.cyclic:
        phase += (max(round(np.ptp(phase)), 1) - np.ptp(phase)) * np.linspace(0, 1, steps + 1)
    return np.maximum.accumulate(phase - phase[0] // 1) * (len(gait) - 1)


def repeating(base: Motion, loop: Motion) -> Array:
    """Return the frames (frames,) that play `loop` at its own pace; over a loop, whole cycles."""
    steps, period = len(base) - 1, len(loop) - 1
    return np.linspace(
        0, max(round(steps / period), 1) * period if base.cyclic else steps, steps + 1
    )


def once(base: Motion, over: Motion, start: float) -> tuple[Array, Array]:
    """Return the frames and the presence, each (frames,), of a one-shot that begins at `start`.

    It has faded in before its height, holding its first pose if need be, and fades out after it.
    """
    frames, last = np.arange(len(base)) - start, len(over) - 1
    ease, (rises, falls) = _EASE / base.clip.frame_time, height_of(over.body)
    full, leaves = min(rises, ease), max(falls, last - ease)
    begins = max(full - ease, frames[0])
    presence = smoothstep((frames - begins) / (full - begins)) if full > begins else 1.0
    presence *= smoothstep((leaves + ease - frames) / ease)
    if base.cyclic:  # the base must stay a loop
        presence *= smoothstep((frames[-1] - frames) / ease) * (frames > frames[0])
    return frames.clip(0, last), presence


def over_the_base(base: Motion, over: Motion, frames: Array, joints: Array) -> Motion:
    """Return `over` at these `frames`, with its chosen `joints` on the base's body.

    Chosen controls that stand in the world, such as IK hands, are moved along with the base.
    """
    if over.cyclic:
        over = cut(over, 0, int(frames[-1]) + 1)
    over, skeleton = retimed(over, frames), base.clip.skeleton
    blur = STEP_BLUR * base.body.time_unit
    turn = steadied(base.root.facing - over.root.facing, blur, base.cyclic)
    move = RootTransform.taking(over.body.path * LEVEL, base.body.path * LEVEL, turn)
    over = moved(replace(over, body=over.body.ready_to_travel()), move)
    rise = np.median(base.root.places[:, 2] - over.root.places[:, 2])
    loose = skeleton.topmost(np.flatnonzero(joints & ~skeleton.below[base.body.hips]))
    clip = replace(
        base.clip,
        wxyz=np.where(joints[:, None], over.clip.wxyz, base.clip.wxyz),
        translations=np.where(joints[:, None], over.clip.translations, base.clip.translations),
        values=over.clip.values,
        switches=over.clip.switches,
    )
    if loose:
        wxyz, places = world_places(over.clip, loose)
        # A foot keeps to the floor, and a hand to the body.
        is_foot = skeleton.carries[list(loose)][:, base.contacts.points].any(axis=1)
        above = (base.body.path - over.body.path)[:, 2:]
        places[..., 2] += np.where(is_foot, rise, above)
        clip = with_world_places(clip, loose, wxyz, places)
    contacts = over.contacts.moved(np.zeros(len(base)), np.full(len(base), rise))
    return over.with_clip(clip, contacts=replace(contacts, treadmill=base.contacts.treadmill))


def layered_clip(layer: Layer, factors: Array) -> Clip:
    """Return only the layered poses, by `factors` (frames,), which is quick enough for a slider."""
    base, over, joints = layer.base.clip, layer.over.clip, layer.joints
    share, count = (factors * layer.presence)[:, None], base.values.shape[1]
    wxyz, translations = base.wxyz.copy(), base.translations.copy()
    wxyz[:, joints] = quaternion.slerp(wxyz[:, joints], over.wxyz[:, joints], share)
    translations[:, joints] += share[..., None] * (over.translations - translations)[:, joints]
    return replace(
        base,
        wxyz=wxyz,
        translations=translations,
        values=base.values + share * layer.columns[:count] * (over.values - base.values),
        switches=np.where(layer.columns[count:] & (share > 0.5), over.switches, base.switches),
    )


def layered(layer: Layer, factors: Array, keeps_step: bool) -> Motion:
    """Mix the layer into the base. Its feet are down when the layer's are, on the base's path.

    A gait that keeps step gives only its swings, since the base's hips need the base's stances.
    """
    motion = layer.base.with_clip(layered_clip(layer, factors))
    if not layer.has_legs:
        return motion
    share, both = factors * layer.presence, [layer.base, layer.over]
    shares = np.stack([1 - share, share], axis=1)
    contacts = mean_contacts([own.contacts for own in both], both, shares, motion.body)
    if keeps_step:
        own = layer.base.contacts
        standing = envelope(1.0 * own.points_down, int(motion.body.time_unit), motion.cyclic)
        heights = contacts.heights + standing * (own.heights - contacts.heights)
        contacts = replace(own, heights=heights)
    return replace(motion.with_clip(replace(motion.clip, stances={})), contacts=contacts)
