"""`liesrv pack`: a character and takes of any format and skeleton become one file for a game."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import bpy

from ..core import bvh
from ..core.clip.clip import Clip
from ..core.commands.common.names import chosen_names
from ..core.commands.pack import Described, described
from ..core.errors import InputError
from ..core.files import all_or_none, check_output
from ..core.json_data import Json, as_json
from ..core.library.work import files_in
from ..core.lie import quaternion
from ..core.notes import note
from ..core.options import PackOptions
from ..core.reports import Failure, MemberReport, Report, SetReport
from ..core.steps import Stages, Steps
from ..liesrv_addon import jobs
from ..liesrv_addon.action import reading
from ..liesrv_addon.action.needs import Needs, needs_of
from ..liesrv_addon.action.storing import Stored
from ..liesrv_addon.action.takes import take_of
from ..liesrv_addon.blender import actions
from ..liesrv_addon.blender.armatures import data_of
from ..liesrv_addon.blender.records import TAKE
from ..liesrv_addon.parts.listing import remove_result
from ..liesrv_addon.rig.evaluator import leaving_no_trace
from . import sets
from .quiet import quiet
from .scene import loading
from .scene.results import Opened, name_in_file, own_clips, saved
from .task import ANY_ENGINE, SUFFIXES, Outputs, Selection, check_format
from .through_blender import clips_of, in_the_scene, opened, take_in

_STANDING: Json = {"speed": 0.0, "velocity": (0.0, 0.0, 0.0), "turn_rate": 0.0, "footsteps": ()}
_STANDING |= {"sources": (), "cyclic": False}


@dataclass(frozen=True)
class _Take:
    path: Path
    name: str
    clips: list[Clip]  # as `jobs.import_clip` wants them

    def failure(self, error: InputError) -> Failure:
        return Failure(path=str(self.path), name=self.name, error=str(error))


@quiet()
def pack_files(
    character: Path,
    given: Sequence[Path],
    outputs: Outputs,
    options: PackOptions,
    chosen: Selection,
) -> SetReport:
    output, facts = outputs.file, sets.facts_file(outputs.file)
    if output.suffix.lower() == ".bvh":
        raise InputError(f"{output}: a BVH file holds one clip; write .glb, .gltf, .fbx or .blend")
    if not character.is_file():
        raise InputError(f"{character}: No such file")
    # The character and an earlier pack may lie among the takes.
    others = {character.resolve(), *[output.resolve()] * sets.has_our_facts(output)}
    paths = [
        path
        for own in given
        for path in (files_in(own, SUFFIXES) if own.is_dir() else [own])
        if not (own.is_dir() and path.resolve() in others)
    ]
    check_output(output, paths)
    sets.earlier_facts(output)  # so that a file in the way is refused before the work
    with all_or_none() as pending:
        outputs = replace(outputs, beside=(facts,), pending=pending)
        made, kept, failed = outputs.run(_packed(character, paths, outputs, options, chosen))
        listed = [replace(own, output=str(output)) for own in (*made, *kept)]
        sets.write_facts(output, [*map(as_json, listed)], pending, {})
    return SetReport(
        results=tuple(listed[: len(made)]),
        output=str(output),
        clips_file=str(facts),
        kept=tuple(str(own.action) for own in kept),
        failed=tuple(failed),
    )


def _packed(
    character: Path, paths: list[Path], outputs: Outputs, options: PackOptions, chosen: Selection
) -> Steps[tuple[list[Report], list[Report], list[Failure]]]:
    """Make and save the pack. Return reports of the new clips, of the kept ones, and failures."""
    stage, failed = Stages(2, 1, 4, 3, 2), list[Failure]()
    takes = yield from stage(_read(paths, outputs, failed))
    file, options = opened(character, outputs, chosen), in_the_scene(character, options)
    armature, rates = file.armature, Counter(round(1 / t.clips[0].frame_time, 3) for t in takes)
    stays = character.suffix.lower() == outputs.file.suffix.lower() == ".blend"
    notes = loading.change_rate(armature, 1 / max(rates, key=lambda r: (rates[r], r)), not stays)
    plain = own_clips(file, outputs.file)
    called = {action: _names_of(action, file) for action in plain}
    asked, (takes, options) = options, _named(takes, options, failed, [*called.values()])
    own = yield from stage(_described(armature, plain, called, asked))
    quarters = Counter(round(each.turn / (math.pi / 2)) % 4 for each in own.values())
    ahead = math.pi / 2 * max(quarters, key=lambda own: (quarters[own], not own), default=0)
    for action in (action for action in own if called[action] & {take.name for take in takes}):
        action.name = f"{action.name} Replaced"

    sources = yield from stage(_imported(armature, takes, options, failed))
    if outputs.engine != ANY_ENGINE and not options.root_bone:
        options = replace(options, root_bone=_root_of(file, sources[0][1].action, options))
    made = yield from stage(
        _made(armature, sources, replace(options, add_root=True), ahead, failed)
    )
    replaced = {name for action in own for name in called[action]} & {m.report.name for m in made}
    own = {action: each for action, each in own.items() if not called[action] & replaced}
    if options.root_bone and (far := [str(e.report.action) for e in own.values() if e.travels]):
        notes.append(note("off-the-root", takes=far, bone=options.root_bone))
    reports, imported = [], {take.name: stored.report.notes for take, stored in sources}
    for take, stored in sources:
        stored.action.name = f"{take.name} Take"
    for action, each in own.items():  # a take that failed replaces nothing
        action.name = str(each.report.action)
    for result in made:
        name = result.action.name = result.report.name
        notes += [note("clip-replaced", take=name)] * (name in replaced)
        report = replace(result.report, action=result.action.name)
        reports.append(report.with_notes(imported.get(name, ()), notes))
        notes = []
    kept: list[Report] = [each.report for each in own.values()]
    if outputs.file.suffix.lower() == ".blend":
        return saved(outputs, file, reports), kept, failed
    for action, each in own.items():
        action.use_cyclic = each.report.cyclic
    written = saved(outputs, file, [*reports, *kept])
    return written[: len(reports)], written[len(reports) :], failed


def _names_of(action: bpy.types.Action, file: Opened) -> set[str]:
    """Return the names of a character's own clip, with and without exporter or Godot additions."""
    names = {name_in_file(action, file), action.get(TAKE, action.name)}
    return names | {name.removesuffix("-loop") for name in names}


def _read(paths: list[Path], outputs: Outputs, failed: list[Failure]) -> Steps[list[_Take]]:
    """Read every take of each file, and add what cannot be read to `failed`."""
    takes = []
    for done, path in enumerate(paths):
        yield done / len(paths)
        try:
            check_format(path)
            if path.suffix.lower() == ".bvh":
                takes.append(_Take(path, path.stem, [bvh.read(path).clip]))
                continue
            armature = opened(path, outputs, Selection()).armature
            every = actions.actions_of(armature) or [loading.action_of(armature, None)]
        except (InputError, OSError) as error:
            failed.append(Failure(path=str(path), error=str(error)))
            continue
        for action in every:
            take = _Take(path, action.get(TAKE, action.name), [])
            try:
                takes.append(replace(take, clips=take_in(path, armature, action)))
            except InputError as error:
                failed.append(take.failure(error))
    _check_any(takes, failed)
    return takes


def _check_any(left: Sequence[object], failed: list[Failure]) -> None:
    if not left:
        first = f": {failed[0].error}" if failed else ""
        raise InputError(f"There is no take that can be used{first}")


def _named(
    takes: list[_Take], options: PackOptions, failed: list[Failure], own: list[set[str]]
) -> tuple[list[_Take], PackOptions]:
    """Give each take a unique name, and return the takes with options that use those names.

    The given `options.loop` and `options.once` may also refer to a take by its file's name.
    """
    in_file, called = Counter(take.path for take in takes), Counter(take.name for take in takes)
    usual = [t.path.stem if called[t.name] > 1 == in_file[t.path] else t.name for t in takes]
    if options.names and failed:
        raise InputError(f"The names cannot be matched to the takes, since {failed[0].error}")
    names = chosen_names(usual, options)
    known = [{take.path.stem, take.name, name} for take, name in zip(takes, names, strict=True)]
    lost = {word for each in failed for word in (each.name, Path(str(each.path)).stem)}
    if unknown := sorted({*options.loop, *options.once}.difference(*known, *own, lost)):
        raise InputError(f"No take is called {unknown[0]!r}. The takes are {', '.join(names)}")
    loop, once = (
        tuple(name for name, words in zip(names, known, strict=True) if words & {*asked})
        for asked in (options.loop, options.once)
    )
    takes = [
        _Take(take.path, name, [replace(clip, name=name) for clip in take.clips])
        for take, name in zip(takes, names, strict=True)
    ]
    return takes, replace(options, names=(), loop=loop, once=once)


def _imported(
    armature: bpy.types.Object, takes: list[_Take], options: PackOptions, failed: list[Failure]
) -> Steps[list[tuple[_Take, Stored[Report]]]]:
    stage, sources = Stages(*[1] * len(takes)), []
    for take in takes:
        try:
            importing = jobs.import_clip(armature, *take.clips, given=options.corrections)
            stored = yield from stage(importing)
        except InputError as error:
            failed.append(take.failure(error))
            continue
        stored.action[TAKE] = take.name
        sources.append((take, stored))
    _check_any(sources, failed)
    return sources


def _root_of(file: Opened, action: bpy.types.Action, options: PackOptions) -> str:
    """Return a name for the root: the top bone above the hips if it can move, or a new one."""
    needs = needs_of(file.armature, take_of(file.armature, action), options)
    skeleton = clips_of(file.armature, [action], needs)[0].skeleton
    assert skeleton.character
    above = skeleton.below[:, skeleton.character.hips].nonzero()[0][:-1]
    bones = [joint for joint in above if skeleton.names[joint]]
    if bones and skeleton.can_shift[bones[0]].all():
        return skeleton.names[bones[0]]
    name = file.armature.name if file.loaded.has_root_node else "Root"
    taken = {bone.name.lower() for bone in data_of(file.armature).bones}  # as Unreal compares them
    return "RootMotion" if name.lower() in taken else name


def _made(
    armature: bpy.types.Object,
    sources: list[tuple[_Take, Stored[Report]]],
    options: PackOptions,
    ahead: float,
    failed: list[Failure],
) -> Steps[list[Stored[Any]]]:
    """Run Pack on all takes. If that fails, try each alone, and run again on those that work."""
    stage, good = Stages(1, *[1e-3] * (len(sources) + 1)), []
    try:
        return (
            yield from stage(jobs.run(armature, [own.action for _, own in sources], options, ahead))
        )
    except InputError:
        for take, stored in sources:
            try:
                (alone,) = yield from stage(jobs.run(armature, [stored.action], options, ahead))
                remove_result(alone.action)
                good.append(stored.action)
            except InputError as error:
                failed.append(take.failure(error))
        if not good:
            raise
    return (yield from stage(jobs.run(armature, good, options, ahead)))


def _described(
    armature: bpy.types.Object,
    own: dict[bpy.types.Action, Report],
    called: dict[bpy.types.Action, set[str]],
    options: PackOptions,
) -> Steps[dict[bpy.types.Action, Described]]:
    """Measure what a game needs to know of the character's own clips, without changing them."""
    stage, needs, found = Stages(*[1] * len(own), 1), Needs(given=options.corrections), {}
    for action, plain in own.items():
        known: Json = {"action": action.name, "frames": plain.frames, "seconds": plain.seconds}
        loops, once = (bool(called[action] & {*names}) for names in (options.loop, options.once))
        found[action] = Described(MemberReport(name=action.name, **known, **_STANDING), 0, False)
        with suppress(InputError):  # a pose has nothing to measure
            takes = [take_of(armature, action)]
            read = yield from stage(leaving_no_trace(reading.read)(armature, takes, needs=needs))
            each = described(read.clips[0], action.name, loops if loops or once else None)
            report = each.report.turned(quaternion.to_matrix(read.upright).T)
            found[action] = each._replace(report=replace(report, **known))
    return found
