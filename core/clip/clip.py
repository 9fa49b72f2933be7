"""A skeleton's poses over time."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array, bracket, lerp_at
from ..corrections import UserCorrections
from ..lie import quaternion
from ..steps import Steps
from .constraints import ConstraintOffsets
from .skeleton import Skeleton


@dataclass(frozen=True, eq=False)
class Clip:
    """Poses relative to rest, as Blender keys them, at even steps of time."""

    skeleton: Skeleton
    wxyz: Array  # (frames, joints, 4)
    translations: Array  # (frames, joints, 3), in the joint's rest axes
    frame_time: float
    values: Array  # (frames, channels): other continuous curves, such as scale
    switches: Array  # (frames, channels): stepped curves, which are never interpolated
    name: str = "clip"
    file: str = ""  # the file that the clip came from, if its name does not say
    first_frame: float = 0  # the user's number for frame 0
    frame_step: float = 1  # how many of the user's frames one step covers
    markers: dict[str, float] = field(default_factory=dict)  # name -> frame, counted from 0
    stances: dict[str, Array] = field(default_factory=dict)  # foot -> (frames,): whether it is down
    hand_keyed: bool = False
    meant_to_loop: bool = False  # whether its own settings mark it as a loop
    path_channels: tuple[int, ...] = ()  # `values` that carry the whole body along, as on a path
    column_bones: tuple[str, ...] = ()  # the bone of each of `values` and `switches`, if known
    constraints: ConstraintOffsets | None = None  # as last evaluated, if the skeleton needs that

    def __len__(self) -> int:
        return len(self.wxyz)

    @property
    def seconds(self) -> float:
        return (len(self) - 1) * self.frame_time

    def at_least_two_frames(self) -> "Clip":
        """Return the clip, or hold it for two frames if it is a single pose."""
        return self.at_frames(np.zeros(2, int)) if len(self) == 1 else self

    def labels(self, frames: Array) -> Array:
        """Return the user's frame numbers for `frames`, which count from 0."""
        return self.first_frame + frames * self.frame_step

    def index_of(self, label: float) -> float:
        """Return the frame, counted from 0, that the user calls `label`."""
        return (label - self.first_frame) / self.frame_step

    def label(self, frame: float) -> float:
        """Return the user's number for a frame, rounded for display."""
        number = round(float(self.labels(np.array(frame))), 3)
        return int(number) if number == int(number) else number

    def at_frames(self, frames: Array | slice) -> "Clip":
        """Return the clip at any whole `frames`, in any order.

        Markers are dropped, and the user's frame numbers are not adjusted.
        """
        return replace(
            self,
            wxyz=self.wxyz[frames],
            translations=self.translations[frames],
            values=self.values[frames],
            switches=self.switches[frames],
            stances={foot: down[frames] for foot, down in self.stances.items()},
            constraints=self.constraints and self.constraints.at_frames(frames),
            markers={},
        )

    def with_frames(self, frames: Array, other: "Clip") -> "Clip":
        """Return the clip with the poses of `other` put in at `frames`."""
        wxyz, translations, known = self.wxyz.copy(), self.translations.copy(), self.constraints
        wxyz[frames], translations[frames] = other.wxyz, other.translations
        known = known and other.constraints and known.with_frames(frames, other.constraints)
        return replace(self, wxyz=wxyz, translations=translations, constraints=known)

    def cut(self, first: int, last: int) -> "Clip":
        """Return the frames from `first` to `last`, both included."""
        return replace(
            self.at_frames(slice(first, last + 1)),
            first_frame=self.first_frame + first * self.frame_step,
            markers={k: at - first for k, at in self.markers.items() if first <= at <= last},
        )

    def sampled(self, frames: Array) -> "Clip":
        """Resample the clip at rising fractional `frames`. Rotations follow geodesics."""
        before, past = bracket(frames, len(self))
        after = np.minimum(before + 1, len(self) - 1)
        nearest = np.where(past > 0.5, after, before)
        return replace(
            self,
            wxyz=quaternion.sampled(self.wxyz, before, past),
            translations=lerp_at(self.translations, before, past),
            values=lerp_at(self.values, before, past),
            switches=self.switches[np.where(past > 1 - 1e-6, after, before)],
            stances={foot: down[nearest] for foot, down in self.stances.items()},
            constraints=self.constraints and self.constraints.sampled(before, past),
            markers={
                name: float(np.interp(at, frames, np.arange(len(frames))))
                for name, at in self.markers.items()
                if frames[0] <= at <= frames[-1]
            },
        )

    def corrected(self, corrections: UserCorrections) -> "Clip":
        """Attach the user's `corrections` to a clip whose character has not been read yet."""
        return replace(self, skeleton=replace(self.skeleton, corrections=corrections))

    def retimed(self, frame_time: float) -> "Clip":
        """Resample the same motion at another frame rate, over a whole number of frames."""
        steps = max(round(self.seconds / frame_time), 1)
        if len(self) < 2 or steps == len(self) - 1:
            return replace(self, frame_time=frame_time)
        return replace(
            self.sampled(np.linspace(0, len(self) - 1, steps + 1)),
            frame_time=frame_time,
            frame_step=self.frame_step * (len(self) - 1) / steps,
        )


def evaluated(clip: Clip) -> Steps[Clip]:
    """Bring the clip's constraint offsets up to date, asking Blender only about changed frames."""
    if (evaluation := clip.skeleton.evaluation) is None:
        return clip
    keys, known = checksums(clip), clip.constraints
    changed = np.arange(len(clip))
    if known:
        changed = np.flatnonzero(~np.isclose(keys, known.keys, rtol=0, atol=2e-6))
    if not len(changed):
        return clip
    part = replace(clip.at_frames(changed), first_frame=clip.first_frame + changed[0])
    found = replace((yield from evaluation.constraints_in(part)), keys=keys[changed])
    return replace(clip, constraints=known.with_frames(changed, found) if known else found)


def checksums(clip: Clip) -> Array:
    """Return a number for each frame (frames,) that changes with any key of that frame."""
    keys = np.hstack([own.reshape(len(clip), -1) for own in (clip.wxyz, clip.translations)])
    keys = np.hstack([keys, clip.values, clip.switches])
    return keys @ np.sin(1.0 + np.arange(keys.shape[1]))


def rest_clip(skeleton: Skeleton, frames: int = 1, frame_time: float = 1 / 24) -> Clip:
    nothing = np.zeros((frames, 0))
    wxyz = np.tile(quaternion.IDENTITY, (frames, len(skeleton), 1))
    return Clip(skeleton, wxyz, np.zeros((frames, len(skeleton), 3)), frame_time, nothing, nothing)
