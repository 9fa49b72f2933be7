"""The command line's work on formats that need Blender."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..core import bvh
from ..core.errors import InputError
from ..core.motion.blend import Weights
from ..core.motion.clip import Clip
from ..core.options import BlendOptions, LoopOptions, TransitionOptions
from ..core.steps import finish
from ..liesrv_addon import actions, formats, jobs, reading
from .files import Choice
from .running import quiet

Done = tuple[dict[str, Any], list[Clip]]


@quiet()
def loop_file(source: Path, output: Path, options: LoopOptions, choice: Choice) -> Done:
    formats.load(source)
    armature = formats.armature_named(choice.armature)
    if choice.all_actions:
        results: list[dict[str, Any]] = []
        finish(jobs.make_all_cyclic(armature, options, results))
        done = [result for result in results if "error" not in result]
        if done:
            formats.save(
                output, armature, [actions.action_named(result["action"]) for result in done]
            )
        return {"results": done, "failed": [result for result in results if "error" in result]}, []
    action = formats.action_of(armature, next(iter(choice.actions), None))
    made = finish(jobs.make_cyclic(armature, action, options))
    before = finish(reading.read(armature, [action], made.report["start"], made.report["end"]))
    clips = before.clips + finish(reading.read(armature, [made.action])).clips
    formats.save(output, armature, [made.action])
    return made.report, clips


@quiet()
def blend_files(
    inputs: Sequence[Path],
    output: Path,
    options: BlendOptions | TransitionOptions,
    weights: Weights,
    choice: Choice,
) -> Done:
    names: Sequence[str | None] = choice.actions or [None] * len(inputs)
    paths = [*inputs] * len(names) if len(inputs) == 1 else inputs
    if len(names) != len(paths):
        raise InputError(f"Give --action once for each of the {len(paths)} files, or not at all")
    takes = list(zip(paths, names, strict=True))
    foreign = {
        take: _clip_in(*take, choice) for take in takes if take[0].resolve() != paths[0].resolve()
    }
    formats.load(paths[0])
    armature = formats.armature_named(choice.armature)
    own = {take: formats.action_of(armature, take[1]) for take in takes if take not in foreign}
    imported = {take: finish(jobs.import_clip(armature, clip)) for take, clip in foreign.items()}
    sources = [own.get(take) or imported[take].action for take in takes]
    if isinstance(options, TransitionOptions):
        made = finish(jobs.transition(armature, sources, options))
    else:
        made = finish(jobs.blend(armature, sources, weights, options))
    clips = finish(reading.read(armature, [*sources, made.action])).clips
    notes = [note for each in (*imported.values(), made) for note in each.report["notes"]]
    formats.save(output, armature, [made.action])
    return made.report | {"notes": notes}, clips


def _clip_in(path: Path, name: str | None, choice: Choice) -> Clip:
    if path.suffix.lower() == ".bvh":
        return bvh.read(path).clip
    formats.load(path)
    armature = formats.armature_named(choice.armature)
    return finish(reading.read(armature, [formats.action_of(armature, name)])).clips[0]
