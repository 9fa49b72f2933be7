"""A sample character that walks and runs with planted feet, made from formulas."""

from dataclasses import dataclass, replace

import numpy as np

from . import bvh
from .arrays import Array, apply, norm, smoothstep, transposed
from .bvh.syntax import Joint, Layout
from .clip.clip import rest_clip
from .clip.skeleton import turned_skeleton
from .lie import quaternion, so3

_X, _Y, _Z = np.eye(3)  # left, up and forward, in metres
_THIGH, _SHIN, _ANKLE_TO_BALL = 0.43, 0.42, np.array([0, -0.06, 0.13])
_HIP = np.array([0.09, -0.06, 0])


@dataclass(frozen=True)
class Gait:
    name: str
    seconds: float  # of one stride
    stride: float
    stance: float  # the share of a stride that a foot is down
    height: float  # of the hips
    bounce: float  # positive rises over the planted foot, negative sinks onto it
    lift: float
    lean: float
    elbow: float
    way: float = 0  # the direction of travel, in radians to the left of the facing


WALK = Gait("Walk", 1.1, 1.2, 0.6, 0.94, 0.02, 0.06, 0.04, 0.35)
RUN = Gait("Run", 0.7, 2.1, 0.32, 0.945, -0.03, 0.26, 0.17, 1.4)


def layout(frame_time: float) -> Layout:
    turns = ("Zrotation", "Xrotation", "Yrotation")
    joints = [Joint("Hips", -1, (0, 0.99, 0), ("Xposition", "Yposition", "Zposition", *turns))]

    def chain(parent: int, names: list[str], offsets: list[Array]) -> None:
        for name, offset in zip(names, offsets, strict=False):
            joints.append(Joint(name, parent, tuple(offset.round(3).tolist()), turns))
            parent = len(joints) - 1
        joints[-1] = replace(joints[-1], ends=(tuple(offsets[-1].round(3).tolist()),))

    chain(
        0, ["Spine", "Chest", "Neck", "Head"], [_Y * rise for rise in (0.1, 0.18, 0.22, 0.08, 0.2)]
    )
    for side, sign in (("L", 1), ("R", -1)):
        arm = [np.array([0.19 * sign, 0.17, 0]), -0.28 * _Y, -0.25 * _Y, -0.15 * _Y]
        chain(2, [f"{part}.{side}" for part in ("UpperArm", "Forearm", "Hand")], arm)
    for side, sign in (("L", 1), ("R", -1)):
        leg = [_HIP * [sign, 1, 1], -_THIGH * _Y, -_SHIN * _Y, _ANKLE_TO_BALL, 0.07 * _Z]
        chain(0, [f"{part}.{side}" for part in ("Thigh", "Shin", "Foot", "Toe")], leg)
    return Layout(tuple(joints), frame_time)


def take(
    gait: Gait,
    strides: float = 1.04,
    *,
    drift: float = 1.0,
    turn: float = 0.0,
    phase: float = 0.1,
    fps: float = 30,
) -> bvh.Bvh:
    """Make a take whose posture changes by `drift`, and its facing by `turn` radians, over time.

    With whole `strides` and no drift it is an exact loop.
    """
    frames = max(round(strides * gait.seconds * fps), 1) + 1
    progress = np.linspace(0, 1, frames)
    cycle, change = phase + strides * progress, drift * progress

    def track(at: Array) -> tuple[Array, Array]:
        """Return the facing and the place on the floor at a phase `at`, counted in strides."""
        angle, far = turn * (at - phase) / strides, gait.stride * (at - phase)
        chord = far * np.sinc(angle / (2 * np.pi))
        return angle, chord[:, None] * (_about(_Y, angle / 2 + gait.way) @ _Z)

    heading, place = track(cycle)
    facing, swing = _about(_Y, heading), np.sin(2 * np.pi * (cycle - gait.stance / 2))
    over_left = np.cos(2 * np.pi * (cycle - gait.stance / 2))
    rise = gait.height + gait.bounce * (2 * over_left**2 - 1) - 0.025 * change
    hips = place + np.outer(rise, _Y) + apply(facing, np.outer(0.02 * over_left, _X))
    pelvis = (
        facing @ _about(_Y, 0.08 * swing) @ _about(_Z, 0.04 * over_left) @ _about(_X, gait.lean)
    )
    turns = {
        "Hips": pelvis,
        "Spine": _about(_Y, -0.08 * swing) @ _about(_X, 0.1 * change),
        "Chest": _about(_Y, -0.08 * swing) @ _about(_Z, -0.04 * over_left),
        "Head": _about(_Y, 0.07 * swing + 0.4 * change) @ _about(_X, -gait.lean),
    }
    for side, sign, delay in (("L", 1, 0.0), ("R", -1, 0.5)):
        reach = -sign * swing * (0.35 + gait.lean + 0.15 * change)
        turns[f"UpperArm.{side}"] = _about(_X, reach + gait.lean) @ _about(
            _Z, sign * (0.1 + 0.15 * change)
        )
        turns[f"Forearm.{side}"] = _about(_X, -gait.elbow + 0.4 * reach - 0.3 * change)

        step, within = np.divmod(cycle + delay, 1)
        airborne = np.clip((within - gait.stance) / (1 - gait.stance), 0, 1)
        forward = airborne - np.sin(2 * np.pi * airborne) / (2 * np.pi)
        aim, ball = track(step - delay + gait.stance / 2 + forward)
        ball += apply(_about(_Y, aim), np.array([0.08 * sign, 0.02, 0.07]))
        ball[:, 1] += gait.lift * np.sin(np.pi * airborne**0.8) ** 2
        heel = (
            0.9
            * smoothstep((within / gait.stance - 0.55) / 0.65)
            * (1 - smoothstep(airborne * 1.3 - 0.25))
        )
        foot = _about(_Y, aim) @ _about(_X, heel)
        joint = hips + apply(pelvis, _HIP * [sign, 1, 1])
        thigh, knee = _leg(ball - apply(foot, _ANKLE_TO_BALL) - joint, facing @ _Z)
        turns[f"Thigh.{side}"], turns[f"Shin.{side}"] = transposed(pelvis) @ thigh, knee
        turns[f"Foot.{side}"] = transposed(thigh @ knee) @ foot
        turns[f"Toe.{side}"] = _about(_X, -heel * (1 - smoothstep(2 * airborne)))

    header = layout(1 / fps)
    clip = rest_clip(turned_skeleton(bvh.skeleton_of(header), bvh.Y_TO_Z), frames, 1 / fps)
    for name, matrices in turns.items():
        clip.wxyz[:, clip.skeleton.names.index(name)] = quaternion.from_matrix(matrices)
    clip.translations[:, 0] = hips - header.joints[0].offset
    return bvh.Bvh(header, replace(clip, name=gait.name, first_frame=1))


def _about(axis: Array, angle: Array | float) -> Array:
    return so3.exp(np.multiply.outer(angle, axis))


def _leg(to_ankle: Array, forward: Array) -> tuple[Array, Array]:
    """Solve two-bone IK. Return the thigh's world rotation and the knee's local one."""
    far = norm(to_ankle)
    # Ease into full stretch, which keeps the knee from snapping straight.
    near = 0.975 * (_THIGH + _SHIN)
    slack = 0.02 * (_THIGH + _SHIN)
    far = np.minimum(far, near) + slack * np.tanh(np.maximum(far - near, 0) / slack)
    up = -to_ankle / norm(to_ankle)[:, None]
    left = np.cross(up, forward)
    left /= norm(left)[:, None]
    raised = np.arccos((_THIGH**2 + far**2 - _SHIN**2) / (2 * _THIGH * far))
    bent = np.arccos((far**2 - _THIGH**2 - _SHIN**2) / (2 * _THIGH * _SHIN))
    return np.stack([left, up, np.cross(left, up)], axis=-1) @ _about(_X, -raised), _about(_X, bent)
