"""What all of a rig's takes show of its character, cached until the rig or a take changes."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ...core.character.postures import Known
from ...core.character.reading import known_from
from ...core.character.samples import Sample
from ...core.lie import quaternion
from ...core.steps import Stages, Steps
from ..blender import actions
from ..blender.armatures import frame_time, rest_matrices
from ..blender.dependencies import constraints_of
from ..blender.paths import current_value, resolved
from ..blender.records import is_preview, record_of
from .evaluator import dismiss
from .model import Model
from .pose import Curves

_MOST_TAKES = 12
_FRAMES, _SECONDS = 12, 1.2  # sampled from the middle of each take: about a stride

_kept: dict[str, tuple[Any, Known]] = {}  # by the armature's name, with what it was read from


def known_of(
    armature: bpy.types.Object, model: Model, others: set[bpy.types.Action]
) -> Steps[Known | None]:
    """Return what the rig's takes show of its character, or None if it has fewer than two.

    The actions in `others` were made for other rigs, and are left out.
    """
    takes = list(takes_of(armature, others))
    if len(takes) < 2:
        return None
    takes = takes[:: -(-len(takes) // _MOST_TAKES)]
    state = _state_of(armature, model, takes)
    if _kept.get(armature.name_full, [None])[0] != state:
        stage, samples = Stages(*[1] * len(takes)), []
        unkeyed, step = _unkeyed_values(armature, model, takes), frame_time(armature)
        for curves in takes:
            samples.append((yield from stage(_sample(model, curves, unkeyed, step))))
        dismiss()  # a copy of the rig would go on playing channels that only these takes key
        _kept[armature.name_full] = state, known_from(model.skeleton, samples)
    return _kept[armature.name_full][1]


def takes_of(armature: bpy.types.Object, others: set[bpy.types.Action]) -> Iterator[Any]:
    """Yield the curves of each action that is for this rig's bones, other than our results."""
    for action in bpy.data.actions:
        if action in others or record_of(action) or is_preview(action):
            continue
        holder = actions.holder_of(action, actions.slot_name_for(armature, action))
        paths = (c.data_path for c in getattr(holder, "fcurves", ()))
        some = list(islice((path for path in paths if path.startswith("pose.")), 0, 40, 10))
        if some and all(resolved(armature, path) is not None for path in some):
            span = action.curve_frame_range
            if span[1] - span[0] > 1:  # a pose from a library shows nothing of how the body moves
                yield holder.fcurves


def _frames_of(curves: Any, step: float) -> Array:
    ranges = np.array([curves[i].range() for i in range(0, len(curves), len(curves) // 20 + 1)])
    first, last = ranges.min(), ranges.max()
    half = min(last - first, _SECONDS / step) / 2
    return (first + last) / 2 + np.linspace(-half, half, _FRAMES)


def _state_of(armature: bpy.types.Object, model: Model, takes: list[Any]) -> Any:
    """Return a cache key that changes with the rig, its skin, or the middle of any take."""
    wiring = [(c.type, c.mute, getattr(c, "subtarget", "")) for c in constraints_of(armature)]
    poses = []
    for curves in takes:
        frame = _frames_of(curves, frame_time(armature))[_FRAMES // 3]
        poses.append((frame, [curve.evaluate(frame) for curve in curves if not curve.mute]))
    up = np.array(armature.matrix_world)[2, :3].round(2).tolist()
    skin = np.sort(
        model.probe.binding.local[model.skeleton.skin.vertices[len(model.skeleton) :]], None
    )
    rest = rest_matrices(armature).tobytes()
    return armature.pose.bones.keys(), rest, wiring, up, skin.tobytes(), poses


def _unkeyed_values(armature: bpy.types.Object, model: Model, takes: list[Any]) -> Curves:
    """Return the values that objects and properties hold in a take that does not key them."""
    probe = model.probe
    rig, typical = probe.rig, probe.shown[..., 0]
    keyed = {(curve.data_path, curve.array_index) for curves in takes for curve in curves}
    now = {channel: current_value(armature, channel) for channel in keyed - rig.cells.keys()}
    values = {channel: own for channel, own in now.items() if isinstance(own, int | float)}
    values |= {c: own[0] for c, own in probe.played.curves.items() if c not in rig.cells}
    values |= {c: typical[at] for c, at in rig.cells.items() if rig.objects[at[0]]}
    return {channel: np.full(_FRAMES, float(own)) for channel, own in values.items()}


def _sample(model: Model, curves: Any, unkeyed: Curves, step: float) -> Steps[Sample]:
    probe, frames, values = model.probe, _frames_of(curves, step), dict(unkeyed)
    for curve in curves:
        channel = curve.data_path, curve.array_index
        known = channel in unkeyed or channel in probe.rig.cells
        if known and not actions.is_muted(curve) and len(curve.keyframe_points):
            values[channel] = np.array([curve.evaluate(frame) for frame in frames.tolist()])
    evaluator = replace(probe.evaluator, moving=())
    matrices = yield from evaluator.play(values, np.arange(_FRAMES), probe.rig)
    seen = probe.binding.seen(np.nan_to_num(matrices))
    velocities = np.diff(seen.points, axis=0) / (step * (frames[1] - frames[0]) or 1)
    return Sample(seen.points[:-1], velocities, quaternion.to_matrix(seen.wxyz[:-1]))
