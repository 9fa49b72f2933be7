"""The sidebar under a real mouse. LIESRV_SCREENSHOTS names a folder for the manual's pictures."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib.image import imread
from motions import ROOT, saved, walk
from window import Window, system_environment

MISSING = [name for name in ("blender", "Xvfb", "xdotool", "import") if not shutil.which(name)]
pytestmark = pytest.mark.skipif(
    bool(MISSING) and not os.environ.get("CI"), reason=f"not installed: {MISSING}"
)

# Where things are in the sidebar and the redo panel, from their top left corners.
TAB, SAMPLE_RIG, MAKE_CYCLIC, FIND_LOOP = (216, 130), (105, 124), (105, 77), (105, 103)
PICK_FROM, PICK_TO, SLIDER, APPLY = (125, 168), (125, 189), (60, 215), (60, 241)
SOURCE, RESULT, FOOT_PATHS, NEXT_RANGE = (60, 485), (145, 485), (60, 511), (180, 511)
CLEAN, PLANT_FEET = (60, 323), (105, 353)
DIRECT, DIRECT_LOOP, SYMMETRIC = (60, 375), (105, 405), (24, 483)
MIRROR, FOLLOW, EXPORT, SYNC = (105, 567), (105, 656), (60, 427), (105, 525)
REDO_HEADER, REDO_MORE_REPEATS = (45, 12), (279, 113)

ACTIVE = "bpy.context.object.animation_data.action"
ACTIONS = "sorted(bpy.data.actions.keys())"


@pytest.fixture
def window(tmp_path):
    opened = Window(tmp_path)
    try:
        opened.ask("""
            for each in list(bpy.data.objects): bpy.data.objects.remove(each)
            area.spaces[0].show_region_ui = True
            area.spaces[0].show_gizmo = area.spaces[0].overlay.show_cursor = False
            view = area.spaces[0].region_3d
            view.view_location, view.view_distance = (0.3, -1, 0.8), 4.6
            view.view_rotation = 0.56, 0.47, 0.44, 0.52
            bpy.ops.ed.undo_push()
        """)
        opened.settle()
        opened.click(opened.at("UI", *TAB))
        opened.click(opened.at("UI", *SAMPLE_RIG))
        opened.wait_for(f"{ACTIONS} == ['Run', 'Walk']")
        yield opened
        assert "Traceback" not in opened.log.read_text()
    finally:
        opened.close()


@pytest.fixture
def shoot(window, tmp_path):
    def save(name):
        window.move(window.at("WINDOW", 600, 60))
        window.screenshot(
            Path(os.environ.get("LIESRV_SCREENSHOTS", tmp_path)) / name, (1096, 825, 60, 81)
        )

    return save


def seam(window):
    """The largest difference between the first and last value of any rotation curve."""
    return window.ask(f"""
        turns = [c for c in {ACTIVE}.fcurves if "rotation" in c.data_path]
        last = {ACTIVE}.frame_range[1]
        max(abs(c.evaluate(0) - c.evaluate(last - 1e-4)) for c in turns)
    """)


def test_loop_redo_blend_apply_and_undo(window, shoot):
    def click(point):
        window.click(window.at("UI", *point))

    assert seam(window) > 0.1
    click(MAKE_CYCLIC)
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop'")
    assert seam(window) < 1e-4

    window.click(window.at("HUD", *REDO_HEADER))
    window.click(window.at("HUD", *REDO_MORE_REPEATS))
    window.wait_for(f"{ACTIVE}.frame_range[1] == 54")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop"]
    shoot("redo.png")

    click(SOURCE)
    assert window.ask(f"{ACTIVE}.name") == "Walk"
    click(RESULT)
    click(FOOT_PATHS)
    assert window.ask("bool(bpy.context.object.pose.bones['Toe.L'].motion_path)")
    window.ask("bpy.context.scene.frame_set(19)")
    shoot("loop.png")
    window.press("ctrl+z")
    assert window.ask(f"bpy.context.mode, {ACTIVE}.name") == ["OBJECT", "Walk Loop"]

    for picker, name in ((PICK_FROM, "Walk Loop"), (PICK_TO, "Run")):
        click(picker)
        window.type(name)
        window.press("Return")
    lengths = [
        window.ask(f"{ACTIVE}.frame_range[1]")
        for _ in window.drag(window.at("UI", *SLIDER), [-12, -30, 0, 30])
    ]
    assert window.ask(f"{ACTIVE}.name") == "Blend Preview"
    assert lengths[1] > lengths[-1], "the preview follows the mouse"
    window.wait_for(f"'contact_bones' in {ACTIVE}['liesrv']")
    window.ask("bpy.context.scene.frame_set(12)")
    shoot("blend.png")

    click(APPLY)
    window.wait_for(f"{ACTIVE}.name == 'Walk Loop+Run Blend'")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop", "Walk Loop+Run Blend"]
    window.press("ctrl+z")
    assert window.ask(f"{ACTIVE}.name") == "Blend Preview"
    window.press("ctrl+z")
    assert window.ask(ACTIONS) == ["Run", "Walk", "Walk Loop"]
    assert window.ask(f"{ACTIVE}.name") == "Walk Loop"


def long_take(window, strides):
    window.ask(f"""
        from liesrv.core import sample, steps
        from liesrv.liesrv_addon import jobs
        take = sample.take(sample.WALK, {strides}, fps=24).clip
        steps.finish(jobs.import_clip(bpy.context.object, take)).action.name = "Take"
        bpy.ops.ed.undo_push()
    """)


def test_find_loop_offers_other_ranges(window, shoot):
    long_take(window, 4)
    window.click(window.at("UI", *FIND_LOOP))
    window.wait_for(f"{ACTIVE}.name == 'Take Loop'")
    first = window.ask(f"{ACTIVE}['liesrv']")
    window.click(window.at("UI", *NEXT_RANGE))
    window.wait_for(f"'\"candidate\": 2' in {ACTIVE}['liesrv']")
    assert window.ask(f"{ACTIVE}['liesrv']") != first
    assert window.ask(ACTIONS) == ["Run", "Take", "Take Loop", "Walk"]
    shoot("find.png")


def test_long_work_stops_on_esc_and_otherwise_finishes(window):
    long_take(window, 1000)
    window.ask("""
        from liesrv.liesrv_addon.ui.working import Working
        stops, stopped = [], Working.stopped
        Working.stopped = lambda *words: stops.append(1) or stopped(*words)
        0
    """)
    window.click(window.at("UI", *MAKE_CYCLIC), then="Escape")
    window.wait_for("bool(stops)")
    assert window.ask(ACTIONS) == ["Run", "Take", "Walk"]
    window.click(window.at("UI", *MAKE_CYCLIC))
    window.wait_for(f"{ACTIVE}.name == 'Take Loop'", seconds=200)
    assert window.ask(ACTIONS) == ["Run", "Take", "Take Loop", "Walk"]


def test_the_blender_executable_runs_us_as_a_script(tmp_path):
    def blender(*words):
        command = ["blender", "-b", "--factory-startup", "-noaudio", *map(str, words)]
        return subprocess.run(
            command, env=system_environment(tmp_path), capture_output=True, text=True, timeout=120
        )

    script = ("--python", ROOT / "__main__.py", "--")
    source = saved(tmp_path / "walk.bvh", walk())
    assert blender(*script, "cyclic", source, "-o", tmp_path / "loop.bvh").returncode == 0
    assert (tmp_path / "loop.bvh").read_text().startswith("HIERARCHY")
    assert (
        blender(*script, "cyclic", tmp_path / "none.fbx", "-o", tmp_path / "out.fbx").returncode
        == 1
    )

    save = f"bpy.ops.wm.save_as_mainfile(filepath={str(tmp_path / 'rig.blend')!r})"
    register = ("--python", Path(__file__).with_name("inside.py"))
    blender(*register, "--python-expr", f"import bpy; bpy.ops.liesrv.add_sample_rig(); {save}")
    done = blender(
        *script,
        "blend",
        tmp_path / "rig.blend",
        "--action",
        "Walk",
        "--action",
        "Run",
        "-o",
        tmp_path / "jog.fbx",
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "jog.fbx").stat().st_size > 10_000


def test_contacts_show_in_the_timeline(window, tmp_path):
    def coloured_pixels():
        window.screenshot(picture := tmp_path / "timeline.png", (1096, 200, 0, 780))
        pixels = imread(picture)[..., :3]
        return int(((pixels[..., 0] > 0.75) & (pixels[..., 2] < 0.25)).sum())

    long_take(window, 4)
    window.pull((600, 905), (600, 830))
    window.ask("""
        bpy.context.scene.frame_end, bpy.context.scene.frame_current = 106, 20
        timeline = next(a for a in bpy.context.screen.areas if a.type == "DOPESHEET_EDITOR")
        with bpy.context.temp_override(area=timeline, region=timeline.regions[-1]):
            bpy.ops.action.view_all()
        0
    """)
    before = coloured_pixels()
    for point in (CLEAN, PLANT_FEET):
        window.click(window.at("UI", *point))
    window.wait_for(f"{ACTIVE}.name == 'Take Planted'")
    window.move(window.at("WINDOW", 600, 60))
    assert coloured_pixels() > before + 2000
    folder = Path(os.environ.get("LIESRV_SCREENSHOTS", tmp_path))
    window.screenshot(folder / "plant.png", (1156, 900, 0, 81))


def test_every_step_s_button_works_and_is_undone(window, shoot):
    def click(point):
        window.click(window.at("UI", *point))

    def made_by(button, name):
        click(button)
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
    click(DIRECT)
    click(SYMMETRIC)
    shoot("direct.png")
    for button, name in (
        (DIRECT_LOOP, "Walk Loop"),
        (MIRROR, "Walk Mirrored"),
        (FOLLOW, "Walk Path"),
    ):
        made_by(button, name)
    click(DIRECT)
    click(EXPORT)
    shoot("export.png")
    made_by(SYNC, "Walk Loop")
    assert not window.ask("'Root' in bpy.context.object.pose.bones")
