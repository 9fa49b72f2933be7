"""Makes pose and velocity meet at a loop's seam, by offsets that fade away from it."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...arrays import Array, norm, per_frame
from ...clip.clip import Clip
from ...clip.kinematics import with_world_places, world_places
from ...clip.root import RootTransform, path_trend, yawed
from ...clip.scales import STILL
from ...lie import RN, WXYZ, Group
from ...motion.body import Body

_POSE_FADE = 5.0  # time units
_VELOCITY_FADE = (1.5, 6.0)  # time units, at least and at most
_GENTLE = 2.5  # frames of fade for each frame's worth of usual acceleration in the kink
_VELOCITY_WINDOW = 0.4  # time units over which the velocity at an end is measured
_NOISE_FADE = 4  # frames
USUAL_KINK = 1.25  # times the sharpest other frame of a channel: such a seam is as good as none

# Each fade has the frames over which an end's velocity is measured, and over which its kink fades.
Fades = list[tuple[int, float]]


def closed_seam(body: Body, cycle: RootTransform, smooth: bool) -> Clip:
    """Return the clip ending in its first pose moved by `cycle`; if `smooth`, with no kink."""
    clip, root_joints = body.clip, list(body.root_joints)
    if clip.constraints and abs(cycle.turn) < STILL and norm(cycle.shift) < STILL * body.size:
        root_joints = []  # where keys end as they began, so does whatever a rig makes of them
    wxyz, translations = clip.wxyz.copy(), clip.translations.copy()
    wxyz[:, root_joints], translations[:, root_joints] = world_places(clip, root_joints)

    def moved_by(move: RootTransform, wxyz: Array, translations: Array) -> tuple[Array, Array]:
        wxyz, translations = wxyz.copy(), translations.copy()
        wxyz[:, root_joints], translations[:, root_joints] = move(
            wxyz[:, root_joints], translations[:, root_joints]
        )
        return wxyz, translations

    # Only the frames near the seam change. The late ones are brought back to meet the early ones.
    count = min((len(clip) + 1) // 2, int(_POSE_FADE * body.time_unit) + 1)
    fades = _velocity_fades(body, cycle)
    of_joints = fades if smooth else []
    late_wxyz, late_translations = moved_by(cycle.inverse(), wxyz[-count:], translations[-count:])
    wxyz[:count], late_wxyz = _joined(wxyz, late_wxyz, WXYZ, 1.0, of_joints)
    translations[:count], late_translations = _joined(
        translations, late_translations, RN, body.size, of_joints
    )
    wxyz[-count:], translations[-count:] = moved_by(cycle, late_wxyz, late_translations)

    # Other curves do not show in the body's points, so each is judged on its own.
    trend = path_trend(clip)
    values = (clip.values - trend)[..., None]
    scale = np.ptp(clip.values, axis=0) + 1e-12
    values[:count], values[-count:] = _joined(values, values[-count:], RN, scale, fades)

    world = wxyz[:, root_joints], translations[:, root_joints]
    wxyz[:, root_joints] = clip.wxyz[:, root_joints]
    translations[:, root_joints] = clip.translations[:, root_joints]
    translations = np.where(clip.skeleton.can_shift, translations, clip.translations)
    local = replace(clip, wxyz=wxyz, translations=translations, values=values[..., 0] + trend)
    return closed_switches(with_world_places(local, root_joints, *world))


def _velocity_fades(body: Body, cycle: RootTransform) -> Fades:
    """Return a wide fade for the kink in the motion, then a narrow one for what noise adds."""
    points = body.world.points * np.sqrt(body.mass)[:, None]
    reach = int(np.clip(round(_VELOCITY_WINDOW * body.time_unit), 2, max(len(points) - 1, 2)))
    if len(points) <= 2 * reach:
        return [(2, _NOISE_FADE)]
    steps = (points[reach:] - points[:-reach]) / reach
    kink = np.linalg.norm(steps[-1] - yawed(steps[0], cycle.turn))
    usual = np.percentile(norm(norm(steps[reach:] - steps[:-reach])), 75) / reach
    least, most = (each * body.time_unit for each in _VELOCITY_FADE)
    width = np.clip(_GENTLE * kink / (usual + 1e-9 * body.size), least, most)
    return [(reach, max(width, _NOISE_FADE)), (2, _NOISE_FADE)]


def closed_switches(clip: Clip) -> Clip:
    frames = np.arange(len(clip)) % (len(clip) - 1)
    stances = {foot: down[frames] for foot, down in clip.stances.items()}
    return replace(clip, switches=clip.switches[frames], stances=stances)


def _joined(
    whole: Array,
    late: Array,
    group: Group,
    scale: float | Array,
    fades: Fades,
) -> tuple[Array, Array]:
    """Return the first and the last frames of channels (frames, n, ...), changed to join."""
    count = len(late)
    # From here on both sides run away from the seam.
    sides = [whole[:count], late[::-1]]
    gap = group.between(sides[1][0], sides[0][0])
    is_open = norm(gap) > STILL * scale
    frames = per_frame(np.arange(count, dtype=float), gap[None])
    fade = 0.5 * (1 - frames / max(count - 1, 1)) ** 2
    sides = [group.moved(sides[0], fade * gap), group.moved(sides[1], -fade * gap)]
    if count < 3 or not fades:
        return sides[0], sides[1][::-1]

    mend = is_open
    if not is_open.all():
        kink = norm(sum(group.between(side[1], side[0]) for side in sides))  # type: ignore[arg-type]
        elsewhere = norm(np.diff(group.between(whole[1:], whole[:-1]), axis=0))
        mend = is_open | (kink > USUAL_KINK * elsewhere.max(axis=0) + STILL * scale)
    for reach, width in fades:
        width = min(width, count - 1)
        near = int(width) + 1
        kink = mend[:, None] * sum(_velocity_at_end(side[: reach + 1], group) for side in sides)
        bump = frames[:near] * (1 - frames[:near] / width) ** 2
        for side in sides:
            side[:near] = group.moved(side[:near], -bump * kink / 2)
    return sides[0], sides[1][::-1]


@cache
def _line_fit(count: int) -> Array:
    return np.linalg.pinv(np.vander(np.arange(count) + 0.5, 2))[1]


def _velocity_at_end(side: Array, group: Group) -> Array:
    """Return the velocity at frame 0, from a line fitted to the first steps."""
    steps = group.between(side[1:], side[:-1])
    return np.tensordot(_line_fit(len(steps)), steps, axes=1)
