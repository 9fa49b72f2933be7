"""Opening a file of any format in Blender, the same whatever the user's preferences."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import bpy
import numpy as np

from ...core import bvh
from ...core.bvh.syntax import Joint, Layout
from ...core.commands.common.names import has_a_name
from ...core.errors import InputError
from ...core.notes import Note, note
from ...liesrv_addon.blender import actions, corrections, curves, nla
from ...liesrv_addon.blender.armatures import data_of, frame_time, scene_of
from ...liesrv_addon.blender.context import renew_context
from ...liesrv_addon.blender.records import TAKE
from ..gltf import container
from ..quiet import quiet
from . import as_fbx, as_gltf

_RATES = range(12, 241)  # keys a second that may be a frame rate, if ...
_WHOLE = 0.05  # ... they are this near to a whole number
_SAME_RATE = 2e-4  # files give a frame time with few digits
_ADDONS = {
    ".bvh": "io_anim_bvh",
    ".fbx": "io_scene_fbx",
    ".glb": "io_scene_gltf2",
    ".gltf": "io_scene_gltf2",
}


@dataclass(frozen=True)
class Hierarchy:
    """The joint hierarchy of a BVH file, and the bones that stand for it in Blender."""

    layout: Layout
    bones: tuple[str, ...]  # the bone that each joint became


@dataclass(frozen=True)
class Loaded:
    """What is known of a loaded file beyond what its scene in Blender shows."""

    hierarchy: Hierarchy | None = None
    gltf: as_gltf.Original | None = None
    takes: dict[str, str] = field(default_factory=dict)  # an FBX's take names, by action name
    has_root_node: bool = False  # whether the top joint of an FBX became the armature object
    is_blend: bool = False


@contextmanager
def blender_at_work(path: Path, verb: str) -> Iterator[None]:
    """Switches on the format's add-on, and turns Blender's failures into messages."""
    addon = _ADDONS.get(path.suffix.lower())
    try:
        if addon and addon not in bpy.context.preferences.addons:
            bpy.ops.preferences.addon_enable(module=addon)
        with quiet("stderr"):  # where Blender prints the tracebacks of its importers
            yield
    except RuntimeError as error:
        lines = (line for line in str(error).splitlines() if line.strip())
        reasons = ["", *(line for line in lines if not line.startswith(("Location", " ")))]
        if reasons[-1].startswith("KeyboardInterrupt"):  # Ctrl+C while an add-on was at work
            raise KeyboardInterrupt from error
        raise InputError(f"{path}: Blender cannot {verb} it. {reasons[-1]}") from error


def load(path: Path, fps: int | None = None) -> Loaded:
    """Replace the open file's contents with those of `path`."""
    if not path.is_file():
        raise InputError(f"{path}: No such file")
    suffix = path.suffix.lower()
    corrections.register()
    with blender_at_work(path, "read"):
        if suffix == ".blend":
            bpy.ops.wm.open_mainfile(
                filepath=str(path.absolute()), load_ui=False, use_scripts=False
            )
            renew_context()
            return Loaded(is_blend=True)
        _new_file()
        if suffix == ".bvh":
            return Loaded(hierarchy=_load_bvh(path))
        if suffix == ".fbx":
            takes, has_root_node = as_fbx.import_file(path)
            named = {action.name: take for action, take in takes.items()}
            loaded = Loaded(takes=named, has_root_node=has_root_node)
        else:
            loaded = Loaded(gltf=_load_gltf(container.read(path), fps))
    _name_after(path)
    return loaded


def _name_after(path: Path) -> None:
    """Name an unnamed take after its file, if it is the only take or comes from Mixamo."""
    takes = {action: action.get(TAKE, action.name) for action in bpy.data.actions}
    for action, name in takes.items():
        if not has_a_name(name) and (len({*takes.values()}) == 1 or "mixamo.com" in name):
            action[TAKE] = path.stem


def files_used(path: Path) -> list[Path]:
    """Return the libraries, textures and buffers of the file that was just loaded from `path`."""
    found = container.files_beside(path) if path.suffix.lower() in container.SUFFIXES else []
    for each in map(Path, bpy.utils.blend_paths(absolute=True)):
        found += each.parent.glob(each.name.replace("<UDIM>", "*")) if "<" in each.name else [each]
    return found


def _new_file() -> None:
    bpy.ops.wm.read_homefile(use_empty=True, use_factory_startup=True)
    renew_context()


def _load_bvh(path: Path) -> Hierarchy:
    """Import a BVH by way of our own reader, which takes more dialects and names a faulty line."""
    take = bvh.read(path)
    joints = [_importable(joint, i) for i, joint in enumerate(take.layout.joints)]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        clean = Path(folder) / path.name
        bvh.write(clean, replace(take.layout, joints=tuple(joints)), take.clip)
        bpy.ops.import_anim.bvh(filepath=str(clean), update_scene_fps=True)
    armature, bones = armature_named(None), []
    groups = actions.holder_of(
        actions.active_action(armature), actions.active_slot(armature)
    ).groups
    for imported, joint in zip(joints, take.layout.joints, strict=True):
        bone, group = data_of(armature).bones[imported.name], groups.get(imported.name)
        bone.name = joint.name
        if group:
            group.name = bone.name
        bones.append(bone.name)  # Blender shortens long names, and numbers those that repeat
    return Hierarchy(take.layout, tuple(bones))


def _importable(joint: Joint, number: int) -> Joint:
    """Return the joint with a number for a name, and with its missing channels added.

    The importer changes names with spaces, and needs all three channels of a kind or none.
    """
    channels = list(joint.channels)
    for kind in ("position", "rotation"):
        if own := [place for place, name in enumerate(channels) if name.endswith(kind)]:
            missing = [axis + kind for axis in "XYZ" if axis + kind not in channels]
            channels[own[0] + 1 : own[0] + 1] = missing
    return replace(joint, name=f"#{number}", channels=tuple(channels))


def _load_gltf(file: container.Gltf, fps: int | None) -> as_gltf.Original:
    bpy.context.scene.render.fps = fps or bpy.context.scene.render.fps
    original = as_gltf.imported(file)
    # glTF has no frame rate. Importing again at the rate of the keys puts each on a frame.
    if not fps and (rate := _rate_of_keys()) != bpy.context.scene.render.fps:
        _new_file()
        return _load_gltf(file, rate)
    for owner in (*bpy.data.objects, *bpy.data.shape_keys):
        for track, strip in nla.strips_of(owner):
            strip.action[TAKE] = track.name
    return original


def _rate_of_keys() -> int:
    fps = bpy.context.scene.render.fps
    every = [
        c
        for rig in armatures()
        for action in bpy.data.actions
        for c in actions.curves_of(rig, action)
    ]
    longest = max(every, key=lambda curve: len(curve.keyframe_points), default=None)
    if longest is None or len(longest.keyframe_points) < 3:
        return fps
    rate = fps / np.median(np.diff(curves.points_of(longest)[:, 0]))
    return round(rate) if round(rate) in _RATES and abs(rate - round(rate)) < _WHOLE else fps


def change_rate(armature: bpy.types.Object, step: float, rescale: bool) -> list[Note]:
    """Set the scene's frame time to `step` seconds. With `rescale`, actions keep their duration."""
    render, was = scene_of(armature).render, frame_time(armature)
    if abs(step / was - 1) < _SAME_RATE:
        return []
    render.fps = max(round(1 / step), 1)
    render.fps_base = 1 if abs(render.fps * step - 1) < _SAME_RATE else render.fps * step
    if not rescale:
        return [note("rate-changed", fps=1 / step, was=1 / was)] * bool(bpy.data.actions)
    for action in (own for own in bpy.data.actions if own.use_frame_range):
        action.frame_range = [end * was / step for end in action.frame_range[:]]
    for holder in (own for action in bpy.data.actions for own in actions.holders_in(action)):
        for curve in holder.fcurves:
            for name in ("co", "handle_left", "handle_right"):
                curves.put(curve, name, curves.get(curve, name, 2) * [was / step, 1])
    for _, strip in (
        own for owner in (*bpy.data.objects, *bpy.data.shape_keys) for own in nla.strips_of(owner)
    ):
        strip.action_frame_end, strip.action_frame_start = strip.action.frame_range[:][::-1]
    return []


def armatures() -> list[bpy.types.Object]:
    return [each for each in bpy.data.objects if each.type == "ARMATURE"]


def armature_named(name: str | None) -> bpy.types.Object:
    """Return the armature of this name, or without one, the only armature or only animated one."""
    every = armatures()
    every = [each for each in every if not each.library] or every  # not an override's original
    found = [each for each in every if name in (None, each.name)]
    if len(found) > 1:
        found = [each for each in found if actions.active_action(each)]
    if len(found) == 1:
        return found[0]
    if not every:
        raise InputError("The file has no armature")
    raise InputError(
        f"Choose an armature with --armature: {', '.join(each.name for each in every)}"
    )


def action_of(armature: bpy.types.Object, name: str | None) -> bpy.types.Action:
    """Return the action of this name, or without one, the active action or the only one."""
    every = actions.actions_of(armature)
    if name is None:
        found = [active] if (active := actions.active_action(armature)) else every
    else:
        # Importers add the object's name: "Walk_root" from glTF, "root|Walk" from FBX.
        found = [action for action in bpy.data.actions if action.name == name] or [
            action
            for action in every
            if name in (action.get(TAKE), *action.name.split("|"))
            or action.name == f"{name}_{armature.name}"
            or (name, action) in ((t.name, s.action) for t, s in nla.strips_of(armature))
        ]
    if len(found) == 1:
        return found[0]
    if not every:
        raise InputError(f"{armature.name} has no action")
    unknown = f"There is no action called {name!r}. " if name and not found else ""
    raise InputError(
        f"{unknown}Choose an action with --action: {', '.join(action.name for action in every)}"
    )
