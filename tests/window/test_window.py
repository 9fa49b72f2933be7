"""The sidebar under a real mouse. LIESRV_SCREENSHOTS names a folder for the manual's pictures."""

import os
import re
from pathlib import Path

import pytest
from matplotlib.image import imread
from motions import saved, walk
from window import Window

# Without a label to look for, these are places from the top left corner of their region.
TAB, REDO_HEADER = (276, 130), (45, 12)
RIG = "ours('liesrv_addon.blender.armatures').active_rig(bpy.context)"
ACTIVE = f"{RIG}.animation_data.action"
ACTIONS = "sorted(bpy.data.actions.keys())"
RECORD = f"ours('liesrv_addon.blender.records').record_of({ACTIVE})"
REPORT = f"{RECORD}.get('report', {{}})"
READING = "ours('liesrv_addon.ui.showing.watching').state.shown.get('Sample Rig')"


def pictures(otherwise):
    return Path(os.environ.get("LIESRV_SCREENSHOTS", otherwise))


@pytest.fixture
def window(home, installed_home, tmp_path, request):
    opened = Window(home, shaders=installed_home / "shaders")
    try:
        if "LIESRV_SCREENSHOTS" not in os.environ:
            # Without a graphics card, antialiasing takes much of the time of a redraw.
            opened.ask("setattr(bpy.context.preferences.system, 'viewport_aa', 'OFF')")
        opened.ask("""
            for each in list(bpy.data.objects): bpy.data.objects.remove(each)
            area.spaces[0].show_region_ui = True
            area.spaces[0].show_gizmo = area.spaces[0].overlay.show_cursor = False
            view = area.spaces[0].region_3d
            view.view_location, view.view_distance = (0.3, -0.6, 0.7), 5
            view.view_rotation = 0.56, 0.47, 0.44, 0.52
            bpy.ops.ed.undo_push()
        """)
        opened.settle()
        opened.click(opened.at("UI", *TAB))
        if request.node.name == "test_the_lesson":
            opened.screenshot(pictures(tmp_path) / "start.png", (1096, 260, 60, 81))
        opened.use("Add Sample Rig")
        opened.wait_for(f"{ACTIONS} == ['Run', 'Walk']")
        yield opened
        assert not re.search("Traceback|WARN", opened.log.read_text())
    finally:
        opened.close()


@pytest.fixture
def shoot(window, tmp_path):
    def save(name):
        window.move(window.at("WINDOW", 600, 60))
        window.screenshot(
            pictures(tmp_path) / name,
            (1096, 1100 if name == "redo.png" else 950, 60, 81),
        )

    return save


def seam(window):
    """The largest difference between the first and last value of any rotation curve."""
    return window.ask(f"""
        turns = [c for c in {ACTIVE}.fcurves if "rotation" in c.data_path]
        last = {ACTIVE}.frame_range[1]
        max(abs(c.evaluate(0) - c.evaluate(last - 1e-4)) for c in turns)
    """)


def click_the_body(window):
    chest = window.ask(f"""
        from bpy_extras.view3d_utils import location_3d_to_region_2d as on_screen
        between = ({RIG}.pose.bones["Chest"].head + {RIG}.pose.bones["Neck"].head) / 2
        x, y = on_screen(regions["WINDOW"], area.spaces[0].region_3d, between)
        {RIG}.show_in_front = False
        round(x), round(regions["WINDOW"].height - y)
    """)
    window.click(window.at("WINDOW", *chest))
    assert window.ask("bpy.context.object.type") == "MESH"


def confirm_the_file_browser(window):
    window.wait_for("len(bpy.context.window_manager.windows) == 2")
    window.use("Cancel", right=150, region=None)


def test_the_lesson(window, shoot, home):
    click_the_body(window)
    window.use("Make Cyclic")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop'")
    window.use("Fit Timeline")
    assert window.ask("bpy.context.scene.frame_preview_end") == 27
    shoot("cyclic.png")

    x, y = window.find("From")
    window.click((x + 130, y + 20))
    window.type("Run")
    window.use("Blend Options")
    window.use("Cyclic Result")
    assert [*window.drag((x + 110, y + 47), [-12, -30, -20])]
    window.wait_for(f"'contact_bones' in {REPORT} and {ACTIVE}.name == 'Blend Preview'")
    shoot("blend.png")
    window.use("Apply")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop+Run Blend'")
    assert seam(window) < 1e-4

    window.use("Blend Options")
    window.use("Export")
    shoot("export.png")
    window.use("Export", which=1)
    confirm_the_file_browser(window)
    window.wait_for(f"__import__('os').path.exists('{home}/Sample_Rig.glb')")
    assert b'"name":"Walk Loop+Run Blend"' in (home / "Sample_Rig.glb").read_bytes()


def test_loop_redo_blend_apply_and_undo(window, shoot):
    assert seam(window) > 0.1
    window.use("Make Cyclic")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop'")
    assert seam(window) < 1e-4

    window.click(window.at("HUD", *REDO_HEADER))
    window.use("Repeat", right=130, region="HUD")
    window.type("2")
    window.wait_for(f"{ACTIVE}.frame_range[1] == 54")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop"]
    shoot("redo.png")

    window.use("Source")
    assert window.ask(f"{ACTIVE}.name") == "Walk"
    window.use("Source", right=115)
    window.use("Foot Paths")
    assert window.ask("bool(bpy.context.object.pose.bones['Toe.L'].motion_path)")
    window.ask("bpy.context.scene.frame_set(19)")
    shoot("loop.png")
    window.press("ctrl+z")
    assert window.ask(f"bpy.context.mode, {ACTIVE}.name") == ["OBJECT", "Walk Loop"]

    x, y = window.find("From")
    for below, name in ((0, "Walk Loop"), (20, "Run")):
        window.click((x + 130, y + below))
        window.type(name)
    window.use("Preview")
    window.wait_for(f"{ACTIVE}.name == 'Blend Preview'")
    slider = window.drag((x + 110, y + 47), [-12, -60, 0, 40])
    lengths = [window.ask(f"{ACTIVE}.frame_range[1]") for _ in slider]
    assert window.ask(f"{ACTIVE}.name") == "Blend Preview"
    assert lengths[1] > lengths[-1], "the preview follows the mouse"
    window.wait_for(f"'contact_bones' in {ACTIVE}['liesrv']")

    window.use("Apply")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop+Run Blend'")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop", "Walk Loop+Run Blend"]
    window.press("ctrl+z")
    assert window.ask(f"{ACTIVE}.name") == "Blend Preview"
    window.use("Cancel")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop"]
    assert window.ask(f"{ACTIVE}.name") == "Walk Loop"


def long_take(window, strides):
    window.ask(f"""
        sample, steps, jobs = map(ours, ("core.sample", "core.steps", "liesrv_addon.jobs"))
        take = sample.take(sample.WALK, {strides}, fps=24).clip
        steps.finish(jobs.import_clip(bpy.context.object, take)).action.name = "Take"
        bpy.ops.ed.undo_push()
    """)


def test_find_loop_offers_other_ranges(window, shoot):
    long_take(window, 4)
    window.use("Find Loop")
    window.wait_for(f"{ACTIVE}.name == 'Take Loop'")
    first = window.ask(f"{ACTIVE}['liesrv']")
    window.use("Foot Paths", right=190, down=-26)
    window.wait_for(f"'\"candidate\": 2' in {ACTIVE}['liesrv']")
    assert window.ask(f"{ACTIVE}['liesrv']") != first
    assert window.ask(ACTIONS) == ["Run", "Take", "Take Loop", "Walk"]
    shoot("find.png")


def test_long_work_stops_on_esc_and_otherwise_finishes(window):
    long_take(window, 1000)
    window.ask("""
        Working = ours("liesrv_addon.ui.working").Working
        stops, stopped = [], Working.stopped
        Working.stopped = lambda *words: stops.append(1) or stopped(*words)
        0
    """)
    window.click(window.find("Make Cyclic"), then="Escape")
    window.wait_for("bool(stops)")
    assert window.ask(ACTIONS) == ["Run", "Take", "Walk"]
    window.use("Make Cyclic")
    window.wait_for(f"{ACTIVE}.name == 'Take Loop'", seconds=200)
    assert window.ask(ACTIONS) == ["Run", "Take", "Take Loop", "Walk"]


def test_contacts_show_in_the_timeline(window, tmp_path):
    def coloured_pixels():
        window.screenshot(picture := tmp_path / "timeline.png", (1096, 200, 0, 1080))
        pixels = imread(picture)[..., :3]
        return int(((pixels[..., 0] > 0.75) & (pixels[..., 2] < 0.25)).sum())

    long_take(window, 4)
    window.pull((600, 1181), (600, 1110))
    window.ask("""
        bpy.context.scene.frame_end, bpy.context.scene.frame_current = 106, 20
        timeline = next(a for a in bpy.context.screen.areas if a.type == "DOPESHEET_EDITOR")
        with bpy.context.temp_override(area=timeline, region=timeline.regions[-1]):
            bpy.ops.action.view_all()
        0
    """)
    before = coloured_pixels()
    window.use("Clean")
    window.use("Plant Feet")
    window.wait_for(f"{ACTIVE}.name == 'Take Planted'")
    window.move(window.at("WINDOW", 600, 60))
    assert coloured_pixels() > before + 2000
    window.screenshot(pictures(tmp_path) / "plant.png", (1156, 1200, 0, 81))


def test_strength_is_previewed_as_it_is_dragged(window, shoot):
    window.ask(f"""
        random = __import__("random").Random(0)
        for curve in {ACTIVE}.fcurves:
            for point in curve.keyframe_points: point.co.y += random.gauss(0, 0.01)
            curve.update()
        bpy.ops.ed.undo_push()
    """)
    strength = "bpy.context.scene.liesrv.smooth.strength"
    window.use("Clean")
    x, y = window.find("Strength")
    for _ in window.drag((x + 90, y), [12, 40, 80]):
        window.wait_for(f"{strength} == 1 or {REPORT}.get('strength') == {strength}")
    assert window.ask(f"{ACTIVE}.name, {strength} > 1.5") == ["Smooth Preview", True]
    shoot("smooth.png")
    window.use("Apply")
    window.wait_for(f"{ACTIONS} == ['Run', 'Walk', 'Walk Smoothed']")
    window.press("ctrl+z")
    assert window.ask(f"{ACTIVE}.name") == "Smooth Preview"
    window.use("Cancel")
    assert window.ask(f"{ACTIVE}.name, {ACTIONS}") == ["Walk", ["Run", "Walk"]]


def test_a_take_goes_onto_a_smaller_character_with_other_names(window, shoot):
    window.ask("""
        bpy.ops.liesrv.add_sample_rig()
        hero = bpy.context.view_layer.objects.active
        hero.name, hero.location.y, hero.scale = "Hero", -1.2, (0.6,) * 3
        hero.animation_data_clear()
        bpy.data.batch_remove([a for a in bpy.data.actions if a.name not in ("Walk", "Run")])
        for number, bone in enumerate(hero.data.bones): bone.name = f"Bone {number}"
        bpy.ops.ed.undo_push()
    """)
    window.use("Retarget")
    window.use("From", right=130, which=2)
    window.type("Sample Rig")
    window.use("Retarget Take")
    window.wait_for(f"{ACTIONS} == ['Run', 'Walk', 'Walk Retargeted']")
    assert window.ask(f"{RIG}.name, {ACTIVE}.name") == ["Hero", "Walk Retargeted"]
    for label in ("Loop", "Blend", "Character", "Read Character", "Body Parts"):
        window.use(label)
    window.find("Forearm")
    shoot("retarget.png")


def test_every_step_s_button_works_and_is_undone(window, shoot):
    def made_by(button, name):
        window.use(button)
        window.wait_for(f"{ACTIVE}.name == {name!r}")
        window.move(window.at("WINDOW", 600, 60))
        window.press("ctrl+z")
        assert window.ask(ACTIONS) == ["Run", "Walk"]

    window.ask("""
        bpy.ops.curve.primitive_bezier_circle_add(radius=2)
        bpy.context.scene.liesrv.follow.path = bpy.context.view_layer.objects.active
        bpy.context.view_layer.objects.active = bpy.data.objects["Sample Rig"]
        sync = bpy.context.scene.liesrv.sync
        for name in ("Walk", "Run"): sync.takes.add().action = bpy.data.actions[name]
        sync.root_bone, sync.add_root = "Root", True
        bpy.ops.ed.undo_push()
    """)
    window.use("Direct")
    window.use("Symmetric")
    shoot("direct.png")
    for button, name in (
        ("Direct Loop", "Walk Loop"),
        ("Mirror Action", "Walk Mirrored"),
        ("Follow Path", "Walk Path"),
    ):
        made_by(button, name)
    window.use("Direct")
    window.use("Set of Loops")
    shoot("set.png")
    made_by("Sync Loops", "Walk Loop")
    assert not window.ask("'Root' in bpy.context.object.pose.bones")


def test_a_chain_is_listed_and_a_layer_is_dragged(window, shoot):
    window.use("Transition")
    for name in ("Walk", "Run", "Walk"):
        x, y = window.find("Add Take")
        window.click((x, y))
        if name != "Walk" or window.ask("len(bpy.context.scene.liesrv.transition.takes)") > 1:
            window.click((x, y))
            window.type(name)
    window.use("Make Transition")
    window.wait_for(f"len({ACTIONS}) == 3")
    assert [part["name"] for part in window.ask(f"{REPORT}['parts']")] == ["Walk", "Run", "Walk"]
    shoot("chain.png")
    window.press("ctrl+z")
    window.use("Transition")

    window.ask(f"""
        bpy.ops.object.mode_set(mode="POSE")
        for bone in {RIG}.data.bones: bone.select = bone.name.startswith("UpperArm")
        bpy.ops.ed.undo_push()
    """)
    window.use("Blend Options")
    window.use("Selected Bones Only")
    x, y = window.find("From")
    window.click((x + 130, y + 20))
    window.type("Run")
    assert [*window.drag((x + 110, y + 47), [12, 60, 120])]
    window.wait_for(f"{ACTIVE}.name == 'Blend Preview'", seconds=10)
    shoot("layer.png")
    window.use("Apply")
    window.wait_for(f"{ACTIVE}.name == 'Walk+Run Blend'")
    assert window.ask(f"{REPORT}['layer'], {REPORT}['frames']") == ["in step", 28]


def test_a_varied_walk_follows_a_path_over_hills(window, shoot):
    long_take(window, 4)
    window.ask("""
        import math
        bpy.ops.mesh.primitive_grid_add(size=9, x_subdivisions=60, y_subdivisions=60)
        hills = bpy.context.view_layer.objects.active
        for v in hills.data.vertices: v.co.z = 0.25 * math.sin(v.co.x) * math.sin(v.co.y + 1)
        bpy.ops.curve.primitive_bezier_circle_add(radius=2, location=(-2, 0, 0))
        hills.name, bpy.context.view_layer.objects.active.name = "Hills", "Round"
        bpy.context.view_layer.objects.active = bpy.data.objects["Sample Rig"]
        bpy.ops.ed.undo_push()
    """)
    window.use("Direct")
    for label, name in (("Path", "Round"), ("Ground", "Hills")):
        window.use(label, right=130)
        window.type(name)
    window.use("Vary")
    window.use("Direct Loop")
    window.wait_for(f"{ACTIVE}.name == 'Take Loop' and {ACTIVE}.frame_range[1] > 200")
    window.press("ctrl+z", at=(300, 300))
    window.use("Vary")
    window.use("Vary", which=1)
    window.use("Follow Path")
    window.wait_for(f"{ACTIVE}.name == 'Take Path'")
    assert window.ask(f"{RECORD}['options']['vary']")
    heights = window.ask(f"""
        toes = [bone for bone in {RIG}.pose.bones if bone.name.startswith("Toe")]
        frames, heights = range(0, int({ACTIVE}.frame_range[1]), 5), []
        for frame in frames:
            bpy.context.scene.frame_set(frame)
            heights.append(min(toe.head.z for toe in toes))
        bpy.context.scene.frame_set(frames[-4])
        heights
    """)
    assert max(heights) - min(heights) > 0.2
    shoot("ground.png")


def test_a_camera_loops(window):
    window.ask("""
        bpy.context.scene.liesrv.loop.repeat = 8
        bpy.ops.object.camera_add()
        camera = bpy.context.view_layer.objects.active
        for frame, place in enumerate([(0, 0, 1), (1, 0, 1), (1, 1, 2), (0, 1, 1), (0, 0.2, 1)]):
            camera.location = place
            camera.keyframe_insert("location", frame=10 * frame)
        bpy.ops.ed.undo_push()
    """)
    window.use("Make Cyclic")
    window.wait_for(f"{ACTIVE}.name == 'CameraAction Loop'")
    assert window.ask(f"{ACTIVE}.frame_range[1]") == 40
    window.use("Source")
    assert window.ask(f"{ACTIVE}.name") == "CameraAction"


def test_a_new_user_s_way_from_an_import_to_an_export(window, shoot, home):
    def feet():
        stored = f"ours('liesrv_addon.blender.corrections').stored_on({RIG})"
        window.wait_for(f"bool({READING}) and {READING}.asked[0] == {stored}")
        return window.ask(f"[leg['foot'] for leg in {READING}.report['legs']]")

    window.ask(f"""
        bpy.ops.export_scene.gltf(filepath="{home}/hero.glb", export_force_sampling=False)
        bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
        bpy.ops.import_scene.gltf(filepath="{home}/hero.glb")
        for action in bpy.data.actions: action.name = action.name.partition("_")[0]
        {ACTIVE} = bpy.data.actions["Walk"]
        bpy.ops.ed.undo_push()
    """)
    click_the_body(window)

    for label in ("Character", "Read Character", "Show in Viewport"):
        window.use(label)
    assert feet() == ["Foot.L", "Foot.R"]
    window.use("Foot.L")
    window.type("Toe.L")
    assert feet() == ["Toe.L", "Foot.R"]
    window.ask("bpy.context.scene.frame_set(10)")
    shoot("character.png")
    window.press("ctrl+z")
    assert feet() == ["Foot.L", "Foot.R"]
    window.use("Character")

    window.use("Make Cyclic")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop' == {READING}.report['takes'][0]['name']")
    window.use("Source")
    window.ask(f"""
        (head := {RIG}.pose.bones["Head"]).rotation_quaternion = 0.92, 0, 0.39, 0
        for frame in range(30): head.keyframe_insert("rotation_quaternion", frame=frame)
        bpy.ops.ed.undo_push()
    """)
    window.find("Walk Loop is out")
    shoot("refresh.png")
    window.use("Refresh Result")
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop'")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop"]
    assert window.ask(f"{RIG}.pose.bones['Head'].rotation_quaternion.y") > 0.38

    window.use("Export")
    window.use("Export", which=1)
    confirm_the_file_browser(window)
    window.wait_for(f"__import__('os').path.exists('{home}/Sample_Rig.glb')")
    assert b'"name":"Walk Loop"' in (home / "Sample_Rig.glb").read_bytes()
    assert window.ask(f"bpy.data.filepath, {ACTIONS}") == ["", ["Run", "Walk", "Walk Loop"]]


def test_pack_writes_a_folder_of_takes_with_the_character(window, shoot, home):
    (home / "takes").mkdir()
    saved(home / "takes" / "Stroll.bvh", walk(3, fps=24))
    window.ask(f"bpy.ops.wm.save_as_mainfile(filepath='{home}/hero.blend')")
    window.ask("setattr(bpy.context.scene.liesrv.pack, 'takes', '//takes')")
    window.use("Export")
    shoot("pack.png")
    window.use("Pack")
    confirm_the_file_browser(window)
    window.wait_for(f"__import__('os').path.exists('{home}/Sample_Rig.clips.json')")
    assert b'"name":"Stroll"' in (home / "Sample_Rig.glb").read_bytes()
    assert window.ask(ACTIONS) == ["Run", "Walk"]


def test_an_export_stops_on_esc_and_leaves_nothing(window, home):
    long_take(window, 1500)
    window.use("Export")
    window.use("Export", which=1)
    confirm_the_file_browser(window)
    working = "bool(bpy.context.window_manager.windows[0].modal_operators)"
    window.wait_for(working)
    window.press("Escape", at=(300, 300))
    window.wait_for(f"not {working}")
    assert not [*home.glob("*.glb"), *home.glob(".liesrv*")]


def test_the_overlay_fills_a_ring_while_its_foot_is_down_and_drawing_reads_nothing(window, home):
    def blue_pixels(frame):
        window.ask(f"bpy.context.scene.frame_set({frame})")
        window.screenshot(picture := home / "view.png", (780, 900, 70, 200))
        pixels = imread(picture)[..., :3]
        return int(((pixels[..., 2] > 0.8) & (pixels[..., 0] < 0.45)).sum())

    window.ask("""
        reading, calls = ours("liesrv_addon.action.reading"), []
        read = reading.read
        reading.read = lambda *words, **named: calls.append(1) or read(*words, **named)
        0
    """)
    window.use("Character")
    assert (blue_pixels(5), window.ask("len(calls)")) == (0, 0)
    window.use("Show in Viewport")
    window.wait_for(f"bool({READING})")
    down, up = blue_pixels(5), blue_pixels(18)
    assert down > up + 100 > 150
    window.ask("bpy.ops.screen.animation_play()")
    for _ in range(5):
        window.settle()
    window.ask("bpy.ops.screen.animation_cancel()")
    assert window.ask("len(calls)") == 1
    window.ask(f"{RIG}.location.z = 0.5\n0")
    window.wait_for(f"{READING}.report['ground'] > 0.45")
    window.use("Show in Viewport")
    assert blue_pixels(5) == 0
