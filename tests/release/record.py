"""Record the checked-out version as a release that every later one must keep.

    .venv-4.2/bin/python tests/release/record.py NAME
    .venv-4.5/bin/python tests/release/record.py NAME

The oldest Blender records the release, since the newer ones open its files. The second run adds a
shot whose actions have slots. First give `PROGRAMS` a line for each new function, option and flag.
What is written to tests/release/NAME is never edited.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

import installed  # noqa: E402, I001
import bpy  # noqa: E402
import stored  # noqa: E402
import surface  # noqa: E402
from motions import run, saved, walk  # noqa: E402
from stage import active, add_blink, added_object, curves, key, take  # noqa: E402

_CURVES = (
    "t = np.linspace(0, 1, 9); a = core.SO3.exp(np.outer(t, [1, 0, 2])); "
    "b = core.SO3.exp(np.outer(t**2, [1, 1, 0])); v = np.outer(t, [0, 1, 0]); "
)
_POOL = "from concurrent.futures import ThreadPoolExecutor; pool = ThreadPoolExecutor(); "
_PICKED = (
    "panel = bpy.context.scene.liesrv.blend; "
    "panel.action_a, panel.action_b = bpy.data.actions['Walk'], bpy.data.actions['Run']; "
)
_PLANT = "contacts=True, contact_bones=('Foot.L',)"
_LOOP = "method='smooth', iterations=0, root='travel', repeat=2"
_FIND = "find=True, candidate=2, min_seconds=0.3, max_seconds=2.0"
_MIX = "method='aligned', span='whole', align=False, cyclic=True"
_FEET = "keep='steps', max_slide=0.5, markers=True"
_SET = "between=1, same_length=True, root='travel', root_bone='Root', add_root=True"
_CURVE = (
    "line = bpy.data.curves.new('Way', 'CURVE'); points = line.splines.new('POLY').points; "
    "points.add(1); points[1].co = (0, -3, 0, 1); way = bpy.data.objects.new('Way', line); "
)
_STRIP = (
    "strip = rig.animation_data.nla_tracks.new().strips.new('Run', 0, bpy.data.actions['Run']); "
)

PROGRAMS = [
    *(
        _CURVES + call
        for call in (
            "core.inverse_srvt(core.srvt(a, times=t), start=a[0], times=t, group=core.SO3)",
            "core.resample(a, at=t[::2], times=t)",
            "core.align(a, b, slope_limit=3)",
            "core.distance(a, b, reparametrise=False, slope_limit=3)",
            "core.elastic_metric(a, v, v)",
            "core.interpolate(a, b, factor=0.3, reparametrise=False)",
            "core.karcher_mean([a, b], weights=[1, 2], reparametrise=False)",
            "core.close(a, times=t, iterations=3, tolerance=1e-6)",
        )
    ),
    f"api.make_cyclic(rig, 'Walk', name='Made', start=1, end=27, {_LOOP}, {_PLANT})",
    f"api.make_cyclic(rig, {_FIND}, bones=('Head',))",
    *(f"api.make_cyclic(rig, root={root!r})" for root in ("auto", "turn", "in-place", "closed")),
    "api.make_cyclic(rig, method='elastic', iterations=2)",
    "api.make_cyclic(rig, 'Nothing')",
    "api.make_all_cyclic(rig, contacts=False)",
    "api.make_all_cyclic(rig, start=900)",
    f"api.blend(rig, ['Walk', 'Run'], factor=0.3, name='Made', {_MIX}, {_PLANT})",
    "api.blend(rig, ['Walk', 'Run'], factor=[0, 1], span='overlap', method='elastic')",
    "api.blend(rig, ['Walk', 'Run', 'Walk'], weights=[[1, 1, 1], [1, 2, 3]], span='cycle')",
    f"api.transition(rig, 'Walk', 'Run', name='Made', seconds=0.3, {_PLANT})",
    "api.find_similar(rig, 'Run', top=1, metric='shape')",
    "api.find_similar(rig, folder='takes', metric='motion')",
    f"ops.make_cyclic(range='frames', start=1, end=27, selected_only=False, {_LOOP}, {_FIND})",
    "ops.make_all_cyclic(selected_only=False, contacts=False, contact_bones='Foot.L')",
    "ops.blend(action_a='Walk', action_b='Run', factor=0.2, over_time=True, factor_end=0.9, "
    f"more=[dict(name='', action='Walk', weight=0.3)], {_MIX})",
    _PICKED + "ops.blend()",
    "ops.transition(action_a='Walk', action_b='Run', seconds=0.3)",
    "ops.find_similar(folder='takes', top=2, metric='motion')",
    _PICKED + "ops.preview_blend(); ops.apply_blend()",
    _PICKED + "panel.factor = 0.2; ops.cancel_blend()",
    "ops.add_sample_rig()",
    _POOL + f"library.make_cyclic(['takes'], 'loops', executor=pool, {_FIND}, {_LOOP})",
    _POOL + "library.search('takes/walk.bvh', 'takes', executor=pool, top=1, metric='motion')",
    _POOL + "library.distances(['takes/walk.bvh', 'takes/run.bvh'], executor=pool, metric='shape')",
    _POOL + "library.cluster('takes', groups=2, executor=pool, metric='motion')",
    "liesrv demo -o demo",
    "liesrv cyclic takes/walk.bvh -o out.bvh --start 2 --end 35 --root in-place --repeat 2 "
    "--contact-bones Foot.L,Foot.R --plot out.png",
    "liesrv cyclic takes/walk.bvh --output out.bvh --find --candidate 2 --min-seconds 0.5 "
    "--max-seconds 2 --bones Head --no-contacts --method elastic --iterations 2",
    "liesrv cyclic takes -o loops --jobs 1",
    "liesrv cyclic hero.blend --armature 'Sample Rig' --action Run -o out.blend",
    "liesrv cyclic hero.blend --all-actions -o out.blend",
    "liesrv cyclic hero.blend --all-actions --start 900 -o out.blend",
    "liesrv cyclic nothing.bvh -o out.bvh",
    "liesrv cyclic takes/walk.bvh",
    "liesrv blend takes/walk.bvh takes/run.bvh -o out.bvh --factor 0.3 --span whole --no-align "
    "--cyclic --method aligned --contact-bones Foot.L --plot out.png",
    "liesrv blend takes/walk.bvh takes/run.bvh -o out.bvh --factors 0 1 --no-contacts",
    "liesrv blend hero.blend --action Walk --action Run --weights 1 2 -o out.blend",
    "liesrv transition takes/walk.bvh takes/run.bvh -o out.bvh --seconds 0.4 --no-contacts",
    "liesrv transition hero.blend --action Walk --action Run -o out.blend",
    "liesrv search takes/walk.bvh takes --top 2 --metric motion --jobs 1 --plot out.png",
    "liesrv search takes/walk.bvh takes --metric shape",
    "liesrv distance takes/walk.bvh takes/run.bvh takes/broken.bvh --jobs 1 --plot out.png",
    "liesrv cluster takes --groups 2 --metric motion --jobs 1 --plot out.png",
    "api.make_cyclic(rig, symmetric=True, speed=1.0, frames=30, root_bone='Root', add_root=True)",
    f"api.plant(rig, 'Walk', name='Made', start=2, end=25, contact_bones='Foot.L', {_FEET})",
    "api.mirror(rig, 'Run', name='Made')",
    _STRIP + "api.mirror(rig, strip)",
    f"api.follow(rig, 'Walk', path=[(0, 0, 0), (0, -3, 0)], name='Made', speed=1.0, {_PLANT})",
    _CURVE + "[api.follow(rig, path=way), api.follow(rig, 'Walk', path='Way')]",
    f"api.sync(rig, ['Walk', 'Run'], names=('Slow', 'Fast'), {_SET}, contacts=True)",
    "api.blend(rig, ('Walk', 'Run'), weights=np.array([1, 2]), contacts=1, cyclic=np.True_)",
    "api.make_cyclic(rig, start=np.int64(1), end=27.0, repeat=2.0, bones=['Head'], find=None)",
    f"ops.plant(range='frames', start=2, end=25, {_FEET})",
    _STRIP + "strip.select = True; ops.make_cyclic(range='strip')",
    "ops.mirror()",
    _CURVE + "ops.follow(path='Way', speed=1.0, contacts=False)",
    f"ops.sync(actions=[dict(name='Walk'), dict(name='Run')], names='Slow,Fast', {_SET})",
    "liesrv cyclic long.bvh -o out.bvh --average --symmetric --speed 1.2 --frames 30 "
    "--root-bone Root",
    "liesrv cyclic hero.blend -o out.glb --engine godot",
    "liesrv plant takes/walk.bvh -o out.bvh --start 2 --end 60 --keep steps --max-slide 0.5 "
    "--markers --plot out.png",
    "liesrv plant hero.blend --action Run -o out.fbx",
    "liesrv mirror takes/walk.bvh -o out.bvh --plot out.png",
    "liesrv follow takes/walk.bvh --path path.csv --speed 1 -o out.bvh --plot out.png",
    "liesrv sync takes/walk.bvh takes/run.bvh -o set --between 1 --same-length --names Slow,Fast "
    "--root travel --root-bone Root --plot out.png",
    "liesrv sync hero.blend --action Walk --action Run -o set.fbx --engine unreal",
    "api.inspect(rig, 'Run', character='hero.json', up='z')",
    "api.correct(rig, 'hero.json'); api.correct(rig, {'hips': 'Hips'}); api.mirror(rig, up='z')",
    "api.make_cyclic(rig, name='Made'); api.refresh(rig, 'Made')",
    "api.export(rig, ['Walk'], 'out.glb', engine='godot')",
    "ops.inspect(); ops.make_cyclic(); ops.refresh()",
    "ops.export(filepath='out', actions='all', format='fbx', engine='unreal')",
    "liesrv inspect takes/walk.bvh takes/run.bvh --up y -o out.json --plot out.png",
    "liesrv plant takes/walk.bvh --character hero.json -o out.bvh",
    "liesrv export hero.blend --armature 'Sample Rig' --action Run --engine godot -o out.glb",
]


def _outcomes():
    outcomes = {}
    for program in PROGRAMS:
        with tempfile.TemporaryDirectory() as scratch:
            os.chdir(scratch)
            stored.set_up_programs(Path(scratch))
            outcomes[program] = surface.outcome_of(program)
    return outcomes


def _save_blend(path):
    """Results of every kind, every setting changed, and a preview that is not finished."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.liesrv.add_sample_rig()
    rig, settings, ops = bpy.context.object, bpy.context.scene.liesrv, bpy.ops.liesrv
    take(rig, walk(3.3, fps=24), "Take")
    ops.make_cyclic(find=True, root="travel")
    ops.blend(action_a="Walk", action_b="Run", factor=0.25)
    ops.transition(action_a="Walk", action_b="Run")
    ops.find_similar(top=2)
    for group, values in stored.SETTINGS.items():
        for name, value in values.items():
            setattr(getattr(settings, group), name, value)
    rig.animation_data.action = bpy.data.actions["Take Loop"]
    blend = settings.blend
    blend.action_a, blend.action_b = bpy.data.actions["Walk"], bpy.data.actions["Run"]
    blend.more.add().action = bpy.data.actions["Take"]
    blend.more[0].weight = 0.25
    assert rig.animation_data.action.name == "Blend Preview"
    stored.save(path)
    return stored.contents()


def _save_shot(path):
    """A character with a prop and a shape key: a set, and a planted take with edited contacts."""
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.liesrv.add_sample_rig()
    rig, api = bpy.context.object, installed.install()
    add_blink()
    key(added_object("Ball", parent=rig), "location", [0, 13, 27], [(0, 0, z) for z in (1, 2, 1.2)])
    shown = {"Walk": stored.shown(rig).tolist()}
    planted = api.plant(rig).action
    for point in curves(rig)['["Down: Foot.L"]', 0].keyframe_points:
        point.co.y = 0
    api.sync(rig, ["Walk", "Run"], between=1, root_bone="Root", add_root=True)
    shown[active(rig).name] = stored.shown(rig).tolist()
    stored.save(path)
    facts = {"contents": stored.contents(), "shown": shown, "edited": planted.name}
    path.with_suffix(".json").write_text(json.dumps(facts, indent=1) + "\n")


def _save_set(folder):
    for name, clip in (("first", walk(2.3, fps=12)), ("second", run(2.3, fps=12))):
        saved(Path("takes", f"{name}.bvh"), clip)
    assert surface.command(stored.SET)[0] == 0
    for name in ("takes", "set"):
        shutil.copytree(name, folder / name)


def _half_finished_batch(folder):
    """A batch of three files that was killed while it wrote the second."""
    for name, phase in (("first", 0.1), ("second", 0.3), ("third", 0.6)):
        saved(Path("takes", f"{name}.bvh"), walk(phase=phase, fps=12))
    assert surface.command(stored.BATCH)[0] == 0
    journal = Path("loops", stored.JOURNAL)
    first, second, _ = journal.read_text().strip().splitlines()
    journal.write_text(f"\n{first}\n{second[:40]}".replace(str(Path.cwd()), stored.ANY_FOLDER))
    Path("loops/third.bvh").unlink()
    Path("loops/.liesrv-partial-killed").mkdir()
    Path("loops/second.bvh").rename("loops/.liesrv-partial-killed/second.bvh")
    for name in ("takes", "loops"):
        shutil.copytree(name, folder / name)
    return {name: Path(name).stat().st_mtime_ns for name in ("takes/first.bvh", "loops/first.bvh")}


def record(folder):
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        installed.install()
        bpy.ops.wm.read_homefile(use_empty=True)
        release = {
            "python": surface.python_names(),
            "blender": surface.blender_names(),
            "commands": surface.command_names(),
            "programs": _outcomes(),
        }
        os.chdir(scratch)
        release["saved"] = _save_blend(folder / "saved.blend")
        release["batch dates"] = _half_finished_batch(folder / "batch")
        _save_set(folder / "sync")
        stored.save_character(folder / "character")
        _save_shot(folder / "shot.blend")
    (folder / "release.json").write_text(json.dumps(release, indent=1) + "\n")


def record_slots(folder):
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        installed.install()
        _save_shot(folder / "shot_with_slots.blend")


if __name__ == "__main__":
    (record_slots if bpy.app.version >= (4, 4) else record)(HERE / sys.argv[1])
    installed.uninstall()
    os._exit(0)  # Blender as a module can crash while the interpreter shuts down
