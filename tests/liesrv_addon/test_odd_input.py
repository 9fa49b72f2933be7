"""Odd input is read, or refused with a cause and with nothing changed."""

import sys

import bpy
import numpy as np
import pytest
from stage import (
    active,
    added_object,
    in_fresh_blender,
    key,
    new_action,
    played,
    poses,
    reopened,
    snapshot,
)

BOTH, NAN = ["Walk", "Run"], float("nan")


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("frames", [[1], [1, 2], [1, 11]])
@pytest.mark.parametrize("keyed", ["rotation_quaternion", "scale"])
def test_a_held_pose_is_held_or_refused_by_every_command(api, rig, keyed, frames, constrained):
    pose = new_action(rig, "Pose")
    value = (0.96, 0.28, 0, 0) if keyed == "rotation_quaternion" else (1.2, 1.2, 1.2)
    key(rig.pose.bones["Head"], keyed, frames, [value] * len(frames))
    if constrained:
        follows = rig.pose.bones["Hand.L"].constraints.new("COPY_ROTATION")
        follows.target, follows.subtarget = rig, "Forearm.L"
    held, made = poses(rig, [1], ["Head"])[0], 0
    for command in (
        lambda: api.make_cyclic(rig, pose),
        lambda: api.make_cyclic(rig, pose, find=True, symmetric=True, average=True),
        lambda: api.make_cyclic(rig, pose, speed=1),
        lambda: api.plant(rig, pose, keep="steps"),
        lambda: api.mirror(rig, pose),
        lambda: api.follow(rig, pose, path=[(0, 0, 0), (0, -2, 0)]),
        lambda: api.blend(rig, [pose, pose]),
        lambda: api.transition(rig, pose, pose),
        lambda: api.sync(rig, [pose, pose]),
    ):
        try:
            command()
        except api.InputError as error:
            assert "\n" not in str(error)
        else:
            made += 1
            assert np.abs(poses(rig, bones=["Head"]) - held).max() < 1e-3
    assert made >= (1 if len(frames) == 1 else 5)
    for command in (api.blend, lambda rig, both: api.transition(rig, *both)):
        command(rig, ["Walk", pose])
        assert np.isfinite(poses(rig)).all()
    assert len(api.find_similar(rig, "Walk")["matches"]) > 1


def arc(radius=4):
    curve = bpy.data.curves.new("Way", "CURVE")
    curve.dimensions = "3D"
    points = curve.splines.new("BEZIER").bezier_points
    points.add(1)
    for point, place, along in zip(points, np.eye(3), [(0, 1, 0), (-1, 0, 0)], strict=False):
        point.co = radius * place
        point.handle_left, point.handle_right = (
            radius * (place + side * 0.5523 * np.array(along)) for side in (-1, 1)
        )
    return added_object("Way", curve)


@pytest.mark.parametrize("state", ["disabled", "excluded"])
@pytest.mark.parametrize("kind", ["CURVE", "CURVES"])
def test_a_hidden_path_is_followed_where_it_is_drawn(api, rig, kind, state, tmp_path):
    way = arc()
    if kind == "CURVES":
        rig.select_set(False)
        way.select_set(True)
        bpy.context.view_layer.objects.active = way
        bpy.ops.object.convert(target="CURVES")
    way, guides = bpy.data.objects["Way"], bpy.data.collections.new("Guides")
    way.parent = added_object("Anchor")
    way.parent.location, way.location.y = (5, 0, 0), 2
    bpy.context.scene.collection.children.link(guides)
    bpy.context.scene.collection.objects.unlink(way)
    guides.objects.link(way)
    way.hide_viewport = state == "disabled"
    bpy.context.view_layer.layer_collection.children["Guides"].exclude = state == "excluded"
    rig, count = reopened(tmp_path), len(bpy.data.objects)
    api.follow(rig, path="Way")
    around = poses(rig, bones=["Hips"])[:, 0, :2, 3] - (5, 2)
    assert np.linalg.norm(around, axis=1) == pytest.approx(4, abs=0.06)
    assert (len(bpy.data.objects), len(bpy.data.scenes), len(bpy.data.node_groups)) == (count, 1, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
def test_a_path_that_is_too_long_for_memory_is_refused(api):
    code = """
import resource
bpy.ops.liesrv.add_sample_rig()
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 300_000_000,) * 2)
api = __import__("importlib").import_module(sys.argv[1])
api.follow(bpy.context.object, path=[(0, 0, 0), (0, -550, 0)])
"""
    assert "GB of memory" in in_fresh_blender(code, api.__name__).stderr


@pytest.mark.parametrize("kind", ["shape key", "property"])
def test_a_mirror_swaps_sides_in_any_spelling(api, rig, kind):
    pairs = [("LEFT_LID", "RIGHT_LID"), ("L_FOOT_ROLL", "r foot roll"), ('a"L', 'a"R')]
    body = rig.children[0]
    body.shape_key_add(name="Basis")
    for names in (*pairs, ("LOCK", "ROCK")):
        for name, top in zip(names, (1.0, 0.0), strict=True):
            holder = body.shape_key_add(name=name) if kind == "shape key" else rig
            path = "value" if kind == "shape key" else f'["{bpy.utils.escape_identifier(name)}"]'
            for frame, value in ((0, 0.0), (10, top), (20, 0.0)):
                setattr(holder, path, value) if holder != rig else rig.__setitem__(name, value)
                holder.keyframe_insert(path, frame=frame)
    api.mirror(rig)
    blocks = body.data.shape_keys.key_blocks

    def shown(names):
        return played([10], lambda: [rig[n] if n in rig else blocks[n].value for n in names])[0]

    assert np.array([shown(names) for names in pairs]) == pytest.approx(np.tile([0, 1], (3, 1)))
    assert shown(("LOCK", "ROCK")) == pytest.approx([1, 0])


@pytest.mark.parametrize("name", ["Sword\nof the hero", 'a"b\\', "ü" * 31])
def test_odd_names_of_props_and_roots_work(api, rig, name):
    prop = added_object(name, parent=rig)
    key(prop, "location", [0, 13, 27], [(0, 0, 0), (0, 0, 1), (0, 0, 0.2)])
    source = active(prop)
    api.make_cyclic(rig, root_bone=name, add_root=True, name=name * 9)
    assert name in rig.pose.bones and active(prop) != source
    bpy.ops.liesrv.show_source(source=True)
    assert active(prop) == source


def test_a_wrong_argument_is_refused_and_changes_nothing(api, rig):
    gone = bpy.data.actions.new("Gone")
    bpy.data.actions.remove(gone)
    loop = {"start": "1", "end": NAN, "repeat": None, "root": [], "root_bone": 3, "bones": [3]}
    loop |= {"contacts": "no", "contact_bones": 3, "speed": 10**400, "repeats": 2, "name": "a\0b"}
    calls = [lambda n=name, v=value: api.make_cyclic(rig, **{n: v}) for name, value in loop.items()]
    calls += [lambda a=action: api.plant(rig, a) for action in (3, 0, rig, gone, ["Walk"])]
    calls += [
        lambda a=other: api.mirror(a) for other in (None, rig.name, rig.data, added_object("Rock"))
    ]
    calls += [lambda w=w: api.blend(rig, BOTH, weights=w) for w in ("ab", 1, [[1, 0], [1]], {})]
    calls += [lambda f=f: api.blend(rig, BOTH, factor=f) for f in ("half", NAN, [[0.5]])]
    calls += [lambda p=p: api.follow(rig, path=p) for p in (3, rig, [(0, 0, 0), (1e300, 0, 0)])]
    calls += [
        lambda: api.make_cyclic(rig, root_bone="ü" * 200, add_root=True),
        lambda: api.sync(rig, active(rig)),
        lambda: api.sync(rig, BOTH, names=[1, 2]),
        lambda: api.blend(rig, None),
        lambda: api.find_similar(rig, folder=3),
    ]
    before = snapshot(rig)
    for call in calls:
        with pytest.raises(api.InputError):
            call()
    assert snapshot(rig) == before
