"""A Wiener filter in short, overlapping windows of the cosine transform.

It keeps whatever stands above the noise, at any frequency and moment. So a slow head is calmed,
and the sharp stop of a punch is kept.
"""

import numpy as np

from ...arrays import Array, dot, lerp, running_sum, scaled, smoothstep
from ...clip.scales import FEW_FRAMES
from ...motion.noise import frames_at_once

_ABOVE = 3.0  # times the noise's energy, which chance seldom reaches
_BURST = 10.0  # times its usual energy: how far the noise may rise in one window, ...
_BURST_SHARE = 0.7  # ... where this much of what is in its band is taken for noise
_CHANCE = 8.0  # times its usual square, which noise seldom reaches over a few frames
_BENDS = 3.0  # times the square of what is taken out: a bend that may explain it
_BEND_FRAMES = 3  # at 30 a second, on either side, over which a burst of noise bends nothing
_OVERLAP = 4  # windows that each frame lies in
_SPREAD = 1.5  # frequencies over which energy is averaged, since one alone says little
_AT_ONCE = 200_000  # numbers, few enough to stay in the processor's cache


def noise_in(series: Array, variances: Array, frame_time: float, seconds: float) -> Array:
    """Return the noise in each frame of `series` (frames, n, 3), using windows of `seconds`.

    `variances` (stretches, n, 3) are as `Noise` has them.
    """
    frames, lag = len(series), frames_at_once(frame_time)
    width = min(max(round(seconds / frame_time), FEW_FRAMES), frames)
    band = slice(2 * width // (3 * lag) - 1, width // lag)
    table, variances = series.reshape(frames, -1).T, variances.reshape(len(variances), -1)
    count = int(np.ceil((frames - width) * _OVERLAP / width)) + 1
    starts = np.linspace(0, frames - width, count).round().astype(int)
    windows = starts[:, None] + np.arange(width)
    levels = lerp(variances, (starts + width / 2) * len(variances) / frames - 0.5)
    floors = (_ABOVE * lag * levels.T[..., None]).astype(np.float32)
    basis, kernel, found = _basis(width), _kernel(width - 1), np.zeros(table.shape)
    noisy, together = np.flatnonzero(variances.any(axis=0)), _AT_ONCE // windows.size + 1
    for first in range(0, len(noisy), together):
        rows = noisy[first : first + together]
        pieces = table[rows][:, windows]
        spectra = (pieces - pieces[..., :1]).astype(np.float32) @ basis.T
        energy, floor = spectra**2, floors[rows]
        burst = _BURST_SHARE * _ABOVE * energy[..., band].mean(axis=2, keepdims=True)
        floor = np.clip(burst, floor, _BURST * floor)
        shares = np.minimum(floor / (energy @ kernel + np.float32(1e-30)), 1)
        found[rows] = _overlapped((shares * spectra) @ basis, 1 - shares, windows)
    return found.T.reshape(series.shape)


def without_corners(series: Array, found: Array, variances: Array, frame_time: float) -> Array:
    """Return the noise that was `found`, less the tips of sharp stops, which are motion.

    Such a tip is too brief to stand above the noise at any frequency. It shows as more being
    found than there is noise, just where the motion bends.
    """
    lag, frames = frames_at_once(frame_time), np.arange(len(series))
    usual = lag * lerp(variances.sum(axis=2), frames * len(variances) / len(frames) - 0.5)
    reach = _BEND_FRAMES * lag
    calm = np.pad(series - found, ((reach, reach), (0, 0), (0, 0)), "reflect", reflect_type="odd")
    bends = (calm[2 * reach :] - 2 * calm[reach:-reach] + calm[: -2 * reach]) / _BEND_FRAMES
    taken, bent = (_around(dot(own, own), lag) for own in (found, bends))
    too_much = np.maximum(1 - _CHANCE * usual / (taken + 1e-30), 0)
    return scaled(
        found, 1 - smoothstep(2 * too_much) * smoothstep(bent / (_BENDS * taken + 1e-30) - 1)
    )


def _around(values: Array, reach: int) -> Array:
    """Return the mean of `values` over `reach` frames to either side."""
    sums = running_sum(np.pad(values, ((reach, reach), (0, 0)), "edge"))
    return np.maximum(sums[2 * reach + 1 :] - sums[: -2 * reach - 1], 0) / (2 * reach + 1)


def _basis(width: int) -> Array:
    """Return cosines (frequencies, width), without what they share with a straight line."""
    times = (np.arange(width) + 0.5) / width
    cosines = np.sqrt(2 / width) * np.cos(np.pi * np.outer(np.arange(1, width), times))
    line = (times - 0.5) / np.linalg.norm(times - 0.5)
    return (cosines - np.outer(cosines @ line, line)).astype(np.float32)


def _kernel(count: int) -> Array:
    """Return the matrix (count, count) of a Gaussian blur over the frequencies."""
    apart = np.abs(np.arange(count) - np.arange(count)[:, None]) / _SPREAD
    kernel = np.exp(-0.5 * np.minimum(apart, 4) ** 2) * (apart < 4)
    return (kernel / kernel.sum(axis=0)).astype(np.float32)


def _overlapped(pieces: Array, gains: Array, windows: Array) -> Array:
    """Return the weighted mean (n, frames) of overlapping windows.

    A window that keeps little lets little noise through, and so counts more.
    """
    kept = 2 + (gains**2).sum(axis=2, keepdims=True)  # with the straight line's two
    weights = np.hanning(windows.shape[1] + 2)[1:-1] / kept
    at = (np.arange(len(pieces))[:, None] * (windows[-1, -1] + 1) + windows.ravel()).ravel()
    sums, totals = (np.bincount(at, own.ravel()) for own in (weights * pieces, weights))
    return (sums / totals).reshape(len(pieces), -1)
