"""Bodies with any number of legs, made from a seed, and other ways to store the same motion."""

from dataclasses import dataclass, replace

import numpy as np
from liesrv.core.clip.clip import rest_clip
from liesrv.core.clip.kinematics import world_of
from liesrv.core.clip.skeleton import Skeleton
from liesrv.core.clip.skin import bare_skin
from liesrv.core.lie import quaternion

X, Y, Z = np.eye(3)
STANCE = 0.6  # of a stride


@dataclass(frozen=True)
class Walker:
    clip: object
    feet: dict  # the first bone of each leg -> (steps,): whether it is down
    step: float  # how far the body goes over the ground in a frame


def clip_of(names, parents, tips, rotations, places, rest=None):
    """From world `rotations` (frames, joints, 3, 3) and `places`, with any local `rest` turns."""
    above = np.maximum(parents, 0)
    rest = np.tile(np.eye(3), (len(names), 1, 1)) if rest is None else rest
    local = np.swapaxes(rotations[:, above], -1, -2) @ rotations
    local[:, 0] = rotations[:, 0]
    offsets = np.einsum("ja,jab->jb", places[0] - places[0, above], rotations[0, above])
    free = np.ones((len(names), 3), bool)
    skeleton = Skeleton(
        tuple(names),
        tuple(parents),
        offsets,
        quaternion.from_matrix(rest),
        bare_skin(parents, tips),
        free,
        free & (np.arange(len(names)) == 0)[:, None],
    )
    clip = rest_clip(skeleton, len(places), 1 / 30)
    clip.translations[:, 0] = places[:, 0] @ rest[0]
    wxyz = quaternion.from_matrix(np.swapaxes(rest, -1, -2) @ local)
    return replace(clip, wxyz=quaternion.continuous(wxyz))


def _pointing(ways):
    """Rotations that take -Z along `ways` (..., 3), and keep X as level as they can."""
    z = -ways / np.linalg.norm(ways, axis=-1, keepdims=True)
    y = np.cross(z, X + 0.01 * Y)
    y /= np.linalg.norm(y, axis=-1, keepdims=True)
    return np.stack([np.cross(y, z), y, z], axis=-1)


def walker(seed, pairs=None, travels=True, lift=0.15, eased=False, has_feet=None):
    """Three strides towards -Y. Bipeds have arms, and any body may have a tail."""
    random = np.random.default_rng(seed)
    pairs = pairs or int(random.integers(1, 5))
    has_feet = random.random() < 0.5 if has_feet is None else has_feet
    thigh, shin = random.uniform(0.4, 0.55, 2)
    stride, period = random.uniform(0.7, 1.0) * (thigh + shin), int(random.integers(24, 40))
    cycles = np.arange(3 * period + 1) / period
    travel = np.outer(stride * cycles, -Y)
    hips = travel + np.outer(0.85 * (thigh + shin) + 0.015 * np.sin(4 * np.pi * cycles), Z)
    bones, feet = [("hips", -1, hips, hips + 0.1 * Z)], {}

    def chain(name, parent, points):
        for i in range(len(points) - 1):
            bones.append((f"{name}{i}", parent, points[i], points[i + 1]))
            parent = len(bones) - 1

    along = Z if pairs == 1 else -Y
    link = random.uniform(0.45, 0.7)
    chain("spine", 0, [hips + along * (0.05 + link * i) for i in range(max(pairs, 2) + 1)])
    spine = list(range(1, len(bones)))
    chain("head", spine[-1], [bones[-1][3] + (0.15 * Z - 0.05 * Y) * i for i in range(2)])
    if random.random() < 0.5:
        wag = np.outer(0.1 * np.sin(2 * np.pi * cycles), X) + Y - 0.3 * Z
        wag *= random.uniform(0.1, 0.4) / np.linalg.norm(wag, axis=1, keepdims=True)
        chain("tail", 0, [hips + 0.1 * Y + wag * i for i in range(4)])
    for side, sign in (("l", 1), ("r", -1)):
        for pair in range(pairs):
            phase = (cycles + (pair + (sign < 0)) / 2) % 1
            down, swing = (
                np.minimum(phase / STANCE, 1),
                np.maximum(phase - STANCE, 0) / (1 - STANCE),
            )
            back = (1 - np.cos(np.pi * down)) / 2 if eased else down
            behind = stride * STANCE * (back - (1 - np.cos(np.pi * swing)) / 2 - 0.5)
            parent = spine[pair] if pair else 0
            base = bones[parent][2] + 0.15 * sign * X
            ankle = (
                base * [1, 1, 0] + np.outer(behind, Y) + np.outer(lift * np.sin(np.pi * swing), Z)
            )
            ankle += 0.05 * Z * has_feet
            reach = np.linalg.norm(ankle - base, axis=1, keepdims=True)
            way, part = (ankle - base) / reach, (thigh**2 - shin**2 + reach**2) / (2 * reach)
            knee = base + part * way + np.sqrt(thigh**2 - part**2) * np.cross(X, way) * -1
            toes = [ankle - 0.15 * Y - 0.05 * Z] * has_feet
            chain(f"leg{pair}{side}", parent, [base, knee, ankle, *toes])
            feet[f"leg{pair}{side}0"] = (phase[:-1] < STANCE) & (phase[1:] > phase[:-1])
        if pairs == 1:
            angle = 0.3 * sign * np.sin(2 * np.pi * cycles)
            hang = 0.3 * (np.outer(np.sin(angle), Y) - np.outer(np.cos(angle), Z))
            chain(
                f"arm{side}",
                spine[-1],
                [bones[spine[-1]][3] + 0.25 * sign * X + hang * i for i in range(3)],
            )
    names, parents, heads, ends = zip(*bones, strict=True)
    heads, ends = np.stack(heads, axis=1), np.stack(ends, axis=1)
    rotations, tips = _pointing(ends - heads), np.outer(np.linalg.norm(ends - heads, axis=2)[0], -Z)
    # The rest pose is the first one, with every leg as the first of its pair has it.
    first = rotations[0, [names.index(n.replace("r", "l") if n[:3] == "leg" else n) for n in names]]
    rest = np.swapaxes(first[np.maximum(parents, 0)], -1, -2) @ first
    rest[0] = first[0]
    places = heads - travel[:, None] * (not travels)
    return Walker(clip_of(names, parents, tips, rotations, places, rest), feet, stride / period)


def _random_turns(random, count):
    return quaternion.to_matrix(quaternion.normalised(random.normal(size=(count, 4))))


def restored(clip, axes=None, rest=None, scale=1.0, turn=None, shift=0.0, names=None):
    """The same motion with other joint `axes`, another `rest` pose, or in another world."""
    skeleton, world = clip.skeleton, world_of(clip)
    axes = np.tile(np.eye(3), (len(skeleton), 1, 1)) if axes is None else axes
    turn = np.eye(3) if turn is None else turn
    tips = np.zeros((len(skeleton), 3))
    tips[skeleton.skin.joints] = skeleton.skin.offsets
    if rest is None:
        before = np.swapaxes(axes[np.maximum(skeleton.parents, 0)], -1, -2)
        before[0] = turn
        rest = before @ quaternion.to_matrix(skeleton.rest) @ axes
    return clip_of(
        names or skeleton.names,
        skeleton.parents,
        scale * np.einsum("ja,jab->jb", tips, axes),
        turn @ world.rotations @ axes,
        scale * world.points[:, : len(skeleton)] @ turn.T + shift,
        rest,
    )


def with_other_axes(clip, random):
    return restored(clip, axes=_random_turns(random, len(clip.skeleton)))


def with_the_rest_pose_lying(clip, random):
    rest = quaternion.to_matrix(clip.skeleton.rest)
    rest[0] = _random_turns(random, 1)[0]
    return restored(clip, rest=rest)


def with_bones_along_x(clip, _):
    skeleton = clip.skeleton
    ways = np.tile(-Z, (len(skeleton), 1))
    ways[skeleton.skin.joints] = skeleton.skin.offsets
    for joint in range(len(skeleton) - 1, 0, -1):
        ways[skeleton.parents[joint]] = skeleton.offsets[joint]
    axes = _pointing(ways) @ np.stack([-Z, Y, X], axis=1)
    return restored(clip, axes=axes, rest=np.tile(np.eye(3), (len(skeleton), 1, 1)))


def in_other_units(clip, random):
    return restored(clip, scale=10 ** random.uniform(-2, 2))


def somewhere_else(clip, random):
    turn = quaternion.to_matrix(quaternion.exp(random.uniform(-3, 3) * Z))
    return restored(clip, turn=turn, shift=random.uniform(-5, 5, 3))


def with_another_axis_up(clip, random):
    turn = quaternion.exp(np.pi / 2 * np.array([X, -X, Y, 2 * X])[random.integers(4)])
    return restored(clip, turn=quaternion.to_matrix(turn))


def without_names(clip, _):
    return restored(clip, names=[f"Bone.{i:03}" for i in range(len(clip.skeleton))])


DISGUISES = (
    with_other_axes,
    with_the_rest_pose_lying,
    with_bones_along_x,
    in_other_units,
    somewhere_else,
    with_another_axis_up,
    without_names,
)
