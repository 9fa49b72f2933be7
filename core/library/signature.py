"""A clip as the `motion` metric sees it: blind to place, heading, size, rate and left or right."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, cross, dot, lerp, norm, running_sum
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.root import LEVEL, UP, yaw_between
from ..clip.trimming import usable_range
from ..lie import quaternion
from ..motion.body import body_of
from ..motion.detection import detect
from .figure import figure_of

VERSION = 4  # raise this with any change to the features, so that caches are rebuilt
_RATE = 10  # samples a second
_WINDOW = 20  # samples
_OVERSAMPLING = 3
_SPEED_WEIGHT = 0.3  # seconds^(1/2): sets root speeds beside positions
_SPREAD_WEIGHT = 2.0
_HIPS_SAY = 0.1  # the hips' weight in the facing: in a sidestep they turn and the chest does not
_RESTING = 0.05  # the weight of a window in which nothing moves


@dataclass(frozen=True)
class Signature:
    samples: Array  # (samples, features)
    summary: Array  # (4 * features,): what the clip is like as a whole
    mean_velocity: Array  # (2,): forwards, and to either side, in leg lengths a second
    first_frame: float  # the user's frame at sample 0
    frames_per_sample: float  # how many of the user's frames one sample covers


def signature_of(take: Clip) -> Signature:
    if len(take) == 1:
        take = take.at_frames(np.zeros(2, int))
    (clip,) = with_character([usable_range(take)[0]])
    count = max(round(clip.seconds * _RATE), 1) * _OVERSAMPLING + 1
    even = clip.sampled(np.linspace(0, len(clip) - 1, count))
    fine, course = _features(even, clip.seconds / (count - 1))
    samples = fine.reshape(-1, _OVERSAMPLING, fine.shape[1]).mean(axis=1)
    return Signature(
        samples.astype(np.float32),
        _summary(samples).astype(np.float32),
        course.astype(np.float32),
        clip.first_frame,
        clip.frame_step * (len(clip) - 1) / len(samples),
    )


def _summary(samples: Array) -> Array:
    """Return each feature's mean and spread within two seconds, and how they vary over the clip."""
    width = min(_WINDOW, len(samples))
    mean, square = (
        (s[width:] - s[:-width]) / width for s in map(running_sum, (samples, samples**2))
    )
    spread = _SPREAD_WEIGHT * np.sqrt(np.maximum(square - mean**2, 0))
    windows = np.hstack([mean, spread])
    # What happens counts for more than the standing about before and after it.
    weights = dot(spread, spread) + _RESTING
    typical = np.average(windows, axis=0, weights=weights)
    return np.concatenate(
        [typical, np.sqrt(np.average((windows - typical) ** 2, axis=0, weights=weights))]
    )


def _features(clip: Clip, seconds: float) -> tuple[Array, Array]:
    """Return features (frames - 1, features) of limbs and trunk, and the mean velocity (2,)."""
    body = body_of(clip)
    limbs = figure_of(body)
    world = body.world.points / limbs.leg
    middles = lerp(world, np.arange(len(clip) - 1) + 0.5)
    ground = detect(body, ()).treadmill / limbs.leg
    velocity = (np.diff(world, axis=0) - ground) / seconds
    floor = np.percentile(world[:, body.mass > 0, 2].min(axis=1), 10)

    # Limbs are told by direction and bend, which do not change with a body's proportions.
    reach = middles[:, limbs.ends] - middles[:, limbs.bases]
    upper = _unit(middles[:, limbs.middles] - middles[:, limbs.bases])
    lower = _unit(middles[:, limbs.ends] - middles[:, limbs.middles])
    bend, direction = norm(upper - lower), _unit(reach)
    across = _unit(middles[:, limbs.bases[0]] - middles[:, limbs.bases[1]])
    hips, swing = velocity[:, body.hips], norm(velocity[:, limbs.ends] - velocity[:, limbs.bases])
    turning = quaternion.from_matrix(body.world.rotations[:, body.hips])
    of_limbs = [
        direction[..., 2],
        upper[..., 2],
        bend,
        np.abs(dot(direction, across[:, None])),
        _rooted(swing),
    ]
    of_trunk = [
        middles[:, body.hips, 2] - floor,
        middles[:, body.mass > 0, 2].min(axis=1) - floor,
        _unit(middles[:, limbs.head] - middles[:, body.hips])[:, 2],
        norm(direction[:, 0] - direction[:, 1]),
        norm(direction[:, 2] - direction[:, 3]),
        2 * _rooted(norm(hips[:, :2])),
        2 * _rooted(hips[:, 2]),
        _rooted(np.abs(yaw_between(turning[1:], turning[:-1])) / seconds),
    ]
    # Sorting each pair of limbs makes a motion and its mirror image alike.
    pairs = [
        np.sort(each[:, pair], axis=1) / 2 for each in of_limbs for pair in (slice(2), slice(2, 4))
    ]
    shoulders = _unit(middles[:, limbs.bases[2]] - middles[:, limbs.bases[3]])
    chest = _unit(shoulders * np.copysign(1, dot(shoulders, across).sum()) + _HIPS_SAY * across)
    return np.column_stack(pairs + of_trunk), _course(hips, chest, (upper - lower)[:, :2])


def _course(velocity: Array, across: Array, knees: Array) -> Array:
    """Return the mean velocity (2,) forwards and to either side.

    `across` the body gives the sides, and the way that the `knees` bend gives the front.
    """
    ahead = _unit(cross(across, UP))
    ahead *= np.copysign(1, dot(knees, ahead[:, None]).sum())
    return np.array([dot(velocity, ahead).mean(), abs(dot(velocity * LEVEL, across).mean())])


def _unit(vectors: Array) -> Array:
    return vectors / (norm(vectors)[..., None] + 1e-6)


def _rooted(speed: Array) -> Array:
    """Return the signed square root of a speed, as in the transform, eased near 0 against noise."""
    return _SPEED_WEIGHT * speed / np.sqrt(np.abs(speed) + 0.2)
