"""How much each joint of a take trembles.

A body moves little at 10 to 15 Hz, and then only for moments, while a sensor's noise is there all
the time. So the noise is the usual level of that band.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, norm, running_sum, transposed
from ..clip.clip import Clip
from ..clip.scales import FEW_FRAMES
from ..lie import quaternion
from ..notes import Note, note
from .body import Body

_RATE = 30  # frames a second, at which 10 to 15 Hz is the top of the spectrum
_ORDER = 6  # of the differences that keep only that band
_MEDIAN_SQUARE = 924 * 0.455  # of those differences, in white noise of variance 1
_SCATTER = 6.0  # the scatter of that median's logarithm, times the root of the number of frames
_STRETCH = 4.0  # seconds over which the noise is taken to stay the same
NOISY = np.radians(0.35)  # a take with this in most joints is noisier than optical capture
_DOUBT = 1.5  # the share of an estimate that may be chance, times the root of the number of frames
_ENOUGH = 1200  # frames from the middle of a long take, which tell as much as all of it


@dataclass(frozen=True)
class Noise:
    """The noise of n series in three dimensions, along the axes on which it is independent."""

    axes: Array  # (n, 3, 3), as columns
    variances: Array  # (stretches, n, 3), of one frame at 30 frames a second
    seconds: float = 0.0  # the time that it was measured over

    @property
    def deviations(self) -> Array:
        """The standard deviation (n,) of each series about one axis, over the whole take."""
        return np.sqrt(self.variances.mean(axis=(0, 2)))

    def on_axes(self, vectors: Array) -> Array:
        """Return the components of `vectors` (frames, n, 3) along the noise's axes."""
        return (vectors.swapaxes(0, 1) @ self.axes).swapaxes(0, 1)

    def from_axes(self, parts: Array) -> Array:
        return (parts.swapaxes(0, 1) @ transposed(self.axes)).swapaxes(0, 1)


def frames_at_once(frame_time: float) -> int:
    """Return how many frames pass in 1/30 s, the shortest time that a body can do anything in."""
    return max(round(1 / (_RATE * frame_time)), 1)


def unwound(wxyz: Array) -> Array:
    """Turn rotations (frames, n, 4) into sums of their steps (frames, n, 3), which never wrap."""
    return running_sum(quaternion.between(wxyz[1:], wxyz[:-1]))


def unwound_in_own_axes(wxyz: Array) -> Array:
    """Unwind rotations with each step in the bone's own axes, where its twist stays on one axis."""
    return -unwound(quaternion.inverse(wxyz))


def noise_of(series: Array, frame_time: float) -> Noise:
    """Measure the noise of `series` (frames, n, 3). A series that is too short to tell has none."""
    lag, count = frames_at_once(frame_time), series.shape[1]
    means = (
        series[: len(series) // lag * lag].reshape(len(series) // lag, lag, count, 3).mean(axis=1)
    )
    fast = np.diff(means, _ORDER, axis=0)
    # Frames that are held, as where tracking was lost, tell nothing.
    fast = fast[np.abs(fast).max(axis=(1, 2), initial=0) > 1e-9].swapaxes(0, 1)
    if (whole := fast.shape[1] + _ORDER) < FEW_FRAMES:
        return Noise(np.tile(np.eye(3), (count, 1, 1)), np.zeros((1, count, 3)))
    seconds = whole * lag * frame_time
    # Only directions count, or else one jump would choose the axes.
    ways = fast / (norm(fast)[..., None] + 1e-12)
    axes = np.linalg.eigh(transposed(ways) @ ways)[1]
    parts = min(max(int(seconds / _STRETCH), 1), whole // FEW_FRAMES)
    stretches = np.array_split((fast @ axes) ** 2, parts, axis=1)
    logs = np.log([np.sort(own, axis=1)[:, own.shape[1] // 2] + 1e-30 for own in stretches])
    # A joint's axes are taken to be alike, as far as chance explains what differs between them.
    chance = _SCATTER / np.sqrt(stretches[0].shape[1])
    logs -= np.clip(logs - np.median(logs, axis=2, keepdims=True), -chance, chance)
    return Noise(axes, np.exp(logs) / _MEDIAN_SQUARE, seconds)


def turning(clip: Clip) -> Array:
    """Return whether each joint (joints,) changes its rotation during the clip."""
    return (clip.wxyz != clip.wxyz[0]).any(axis=(0, 2))


def noise_in_turns(clip: Clip, joints: Array) -> Noise:
    """Measure the noise, in radians, of those joints in the mask `joints` (joints,) that turn."""
    return noise_of(unwound_in_own_axes(clip.wxyz[:, joints & turning(clip)]), clip.frame_time)


def surely_noise(deviations: Array, seconds: float, frame_time: float) -> Array:
    """Lower `deviations` to what is surely noise. In few or sparse frames, motion looks noisy."""
    frames = max(seconds * _RATE - _ORDER, _DOUBT**2)
    return deviations * (1 - _DOUBT / np.sqrt(frames)) / max(_RATE * frame_time, 1) ** 2


def shared_jitter(noise: Noise, frame_time: float) -> float:
    """Return the noise that most joints surely have."""
    sure = surely_noise(noise.deviations, noise.seconds, frame_time)
    return float(np.median(sure)) if len(sure) else 0.0


def noise_notes(body: Body) -> list[Note]:
    """Return a note that advises smoothing, if most of the take's joints tremble enough to show."""
    clip = body.clip
    if clip.hand_keyed:
        return []
    part = clip.at_frames(slice(max(len(clip) - _ENOUGH, 0) // 2, (len(clip) + _ENOUGH) // 2))
    noise = noise_in_turns(part, clip.skeleton.carries[:, body.mass > 0].any(axis=1))
    return [note("noisy", take=clip.name)] if shared_jitter(noise, clip.frame_time) > NOISY else []
