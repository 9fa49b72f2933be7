"""Building actions, and measuring what Blender itself makes of them."""

import os
import subprocess
import sys
from importlib import import_module

import bpy
import numpy as np
from liesrv.core.lie import quaternion
from liesrv.core.steps import finish

PACKAGE = "bl_ext.user_default.liesrv"


def addon(name):
    return import_module(f"{PACKAGE}.liesrv_addon.{name}")


def in_fresh_blender(code, *arguments):
    """Runs `code` in a new Blender with the extension enabled; it may set `status`."""
    script = [
        "import os, sys, bpy",
        f"bpy.ops.preferences.addon_enable(module={PACKAGE!r})",
        "bpy.ops.wm.read_homefile(use_empty=True)",
        "status = 0",
        code,
        "sys.stdout.flush(); sys.stderr.flush(); os._exit(status)",
    ]
    command = [sys.executable, "-c", "\n".join(script), *map(str, arguments)]
    # This Blender has set OCIO, which the next one would announce on standard output.
    env = {key: value for key, value in os.environ.items() if key != "OCIO"}
    return subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)


def active(rig):
    return rig.animation_data.action


def play(rig, action):
    addon("blender.actions").assign(rig, action)
    return action


def curves(rig, action=None):
    return {
        (c.data_path, c.array_index): c
        for c in addon("blender.actions").curves_of(rig, action or active(rig))
    }


def keys(rig, action=None):
    return {
        channel: [tuple(key.co) for key in curve.keyframe_points]
        for channel, curve in curves(rig, action).items()
    }


def key_count(rig, action=None):
    return sum(map(len, keys(rig, action).values()))


def take(rig, clip, name):
    """A sample clip as the active action, one key a frame."""
    action = finish(addon("jobs").import_clip(rig, clip)).action
    action.name, action.use_frame_range = name, False
    return action


def new_action(rig, name):
    """Start afresh: the next key makes a new action, and the rig is at rest."""
    rig.animation_data_create().action = bpy.data.actions.new(name)
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    return active(rig)


def key(owner, name, frames, values, interpolation=None):
    """Keys as an animator sets them."""
    for frame, value in zip(frames, values, strict=True):
        if name.startswith("["):
            owner[name[2:-2]] = value
        else:
            setattr(owner, name, value)
        owner.keyframe_insert(name, frame=frame)
    path = (
        name
        if owner == owner.id_data
        else owner.path_from_id() + ("" if name[0] == "[" else ".") + name
    )
    own = [curve for (data_path, _), curve in curves(owner.id_data).items() if data_path == path]
    for curve in own if interpolation else ():
        for point in curve.keyframe_points:
            point.interpolation = interpolation
    return own


def edit(curve, change):
    """Apply `change` to the (keys, 2) arrays of a curve's keys and handles."""
    for name in ("co", "handle_left", "handle_right"):
        addon("blender.curves").put(
            curve, name, change(addon("blender.curves").get(curve, name, 2))
        )
    curve.update()


def poses(rig, frames=None, bones=None):
    """(frames, bones, 4, 4) evaluated world matrices; by default over the active action."""
    if frames is None:
        frames = range(round(active(rig).frame_range[0]), round(active(rig).frame_range[1]) + 1)
    chosen, result = [rig.pose.bones[name] for name in bones] if bones else rig.pose.bones, []
    for frame in frames:
        bpy.context.scene.frame_set(int(np.floor(frame)), subframe=frame % 1)
        result.append([np.array(rig.matrix_world @ bone.matrix) for bone in chosen])
    return np.array(result)


def degrees_apart(a, b):
    a, b = (m[..., :3, :3] / np.linalg.norm(m[..., :3, :3], axis=-2, keepdims=True) for m in (a, b))
    return float(
        np.degrees(quaternion.angle(quaternion.from_matrix(a), quaternion.from_matrix(b))).max()
    )


def assert_loops(rig, bones=None, degrees=0.01):
    """The last pose is the first, travel aside."""
    first, last = poses(rig, active(rig).frame_range, bones)
    assert degrees_apart(first, last) < degrees
    travel = last[:, :3, 3] - first[:, :3, 3]
    assert np.ptp(travel, axis=0).max() < 1e-3 * degrees / 0.01 * max(
        np.ptp(first[:, :3, 3], axis=0).max(), 1
    )
    return travel.mean(axis=0)


def armature_in_file():
    rig = next(each for each in bpy.data.objects if each.type == "ARMATURE" and not each.library)
    bpy.context.view_layer.objects.active = rig
    return rig


def snapshot(rig):
    """All that an operator must leave alone when it fails."""
    bpy.context.view_layer.update()
    select = addon("ui.choices").selector
    return (
        [
            (action.name, action.use_fake_user, action.users, keys(rig, action))
            for action in bpy.data.actions
        ],
        rig.animation_data and active(rig) and active(rig).name,
        bpy.context.scene.frame_current,
        rig.mode,
        [
            (select(bone).select, bone.rotation_mode, np.round(bone.matrix_basis, 5).tolist())
            for bone in rig.pose.bones
        ],
    )


def speed(rig):
    first, last = poses(rig, active(rig).frame_range, ["Hips"])[:, 0, :3, 3]
    return np.linalg.norm(last - first) / np.ptp(active(rig).frame_range)


def hand_over_travel(rig, carry):
    """Takes the steady travel off the hips. `carry(frame, y)` keys it on something else."""
    path = poses(rig, bones=["Hips"])[:, 0, :3, 3]
    ways = np.linspace(0, path[-1, 1] - path[0, 1], len(path))
    axes = np.array(rig.data.bones["Hips"].matrix_local)[:3, :3]
    for axis in range(3):
        curve = curves(rig)['pose.bones["Hips"].location', axis]
        for point, way in zip(curve.keyframe_points, ways, strict=True):
            point.co.y -= way * axes[1, axis]
        curve.update()
    for frame, way in enumerate(ways):
        carry(frame, way)


def along_y(owner, name="location"):
    def carry(frame, way):
        setattr(owner, name, (0, way, 0))
        owner.keyframe_insert(name, frame=frame)

    return carry


def added_object(name, data=None, parent=None):
    added = bpy.data.objects.new(name, data)
    bpy.context.collection.objects.link(added)
    added.parent = parent
    return added


def add_blink(frames=(0, 10, 12, 14, 27), values=(0, 0, 1, 0, 0.3)):
    body = bpy.data.objects["Sample Body"]
    body.shape_key_add(name="Basis")
    blink = body.shape_key_add(name="Blink")
    blink.data[0].co.z += 0.1
    for frame, value in zip(frames, values, strict=True):
        blink.value = value
        blink.keyframe_insert("value", frame=frame)
    return blink


def played(frames, read):
    """What `read` gives at each frame."""
    found = []
    for frame in frames:
        bpy.context.scene.frame_set(frame)
        found.append(np.array(read()))
    return np.array(found)


def overridden(rig, folder):
    """The character in a new file, as a library override."""
    group, library = bpy.data.collections.new("Hero"), str(folder / "library.blend")
    for each in (rig, *rig.children):
        group.objects.link(each)
    bpy.data.libraries.write(library, {group, *bpy.data.actions})
    bpy.ops.wm.read_homefile(use_empty=True)
    with bpy.data.libraries.load(library, link=True) as (_, wanted):
        wanted.collections = ["Hero"]
    scene, group = bpy.context.scene, wanted.collections[0]
    scene.collection.children.link(group)
    group.override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
    if group in scene.collection.children_recursive:
        scene.collection.children.unlink(group)
    return armature_in_file()


def reopened(folder):
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "shot.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(folder / "shot.blend"))
    return armature_in_file()
