"""`liesrv pack`: a character and takes of any format and skeleton become one file for a game."""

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
from ..core.commands.pack import described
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
from ..liesrv_addon.action.needs import Needs
from ..liesrv_addon.action.storing import Stored
from ..liesrv_addon.action.takes import take_of
from ..liesrv_addon.blender import actions
from ..liesrv_addon.blender.records import TAKE
from ..liesrv_addon.parts.listing import remove_result
from ..liesrv_addon.rig.evaluator import leaving_no_trace
from . import sets
from .quiet import quiet
from .scene import loading
from .scene.results import Opened, name_in_file, own_clips, saved
from .task import ANY_ENGINE, SUFFIXES, Outputs, Selection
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
    """The reports of the new clips and of the character's own, as saved, and what failed."""
    stage, failed = Stages(2, 4, 3, 1, 2), list[Failure]()
    takes = yield from stage(_read(paths, outputs, failed))
    takes, options = _named(takes, options, failed)
    file, options = opened(character, outputs, chosen), in_the_scene(character, options)
    armature, rates = file.armature, Counter(round(1 / t.clips[0].frame_time, 3) for t in takes)
    stays = character.suffix.lower() == outputs.file.suffix.lower() == ".blend"
    notes = loading.change_rate(armature, 1 / max(rates, key=lambda r: (rates[r], r)), not stays)
    own, new = own_clips(file, outputs.file), {take.name for take in takes}
    names = {action: (action.name, name_in_file(action, file)) for action in own}
    in_the_way = {action: name for action, (_, name) in names.items() if name in new}
    for action, name in in_the_way.items():
        action.name = f"{name} Replaced"

    sources = yield from stage(_imported(armature, takes, options, failed))
    if outputs.engine != ANY_ENGINE and not options.root_bone:
        options = replace(options, root_bone=_root_of(file, sources[0][1].action, options))
    made = yield from stage(_made(armature, sources, replace(options, add_root=True), failed))
    reports, imported = [], {take.name: stored.report.notes for take, stored in sources}
    for take, stored in sources:
        stored.action.name = f"{take.name} Take"
    for each in made:
        name = each.action.name = each.report.name
        replaced = [action for action, called in in_the_way.items() if called == name]
        notes += [note("clip-replaced", take=name)] * bool(replaced)
        report = replace(each.report, action=each.action.name)
        reports.append(report.with_notes(imported.get(name, ()), notes))
        own, notes = {action: r for action, r in own.items() if action not in replaced}, []
    for action in own:  # a take that failed replaces nothing
        action.name = names[action][0]
    kept = yield from stage(_described(armature, own, options))
    if outputs.file.suffix.lower() == ".blend":
        return saved(outputs, file, reports), kept, failed
    for action, report in zip(own, kept, strict=True):
        action.use_cyclic = isinstance(report, MemberReport) and report.cyclic
    written = saved(outputs, file, [*reports, *kept])
    return written[: len(reports)], written[len(reports) :], failed


def _read(paths: list[Path], outputs: Outputs, failed: list[Failure]) -> Steps[list[_Take]]:
    """Every take of each file."""
    takes = []
    for done, path in enumerate(paths):
        yield done / len(paths)
        try:
            if path.suffix.lower() not in SUFFIXES:
                raise InputError(f"{path}: the format must be one of {', '.join(SUFFIXES)}")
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
    takes: list[_Take], options: PackOptions, failed: list[Failure]
) -> tuple[list[_Take], PackOptions]:
    """Each with a name of its own, and options that call them so. Those may name files too."""
    in_file, called = Counter(take.path for take in takes), Counter(take.name for take in takes)
    usual = [t.path.stem if called[t.name] > 1 == in_file[t.path] else t.name for t in takes]
    names = chosen_names(usual, options)
    known = [{take.path.stem, take.name, name} for take, name in zip(takes, names, strict=True)]
    lost = {word for own in failed for word in (own.name, Path(str(own.path)).stem)}
    if unknown := sorted({*options.loop, *options.once}.difference(*known, lost)):
        raise InputError(f"No take is called {unknown[0]!r}. The takes are {', '.join(names)}")
    loop, once = (
        tuple(name for name, own in zip(names, known, strict=True) if own & {*asked})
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
    """The rig's top bone if that is above the hips and free to move, or else the name for one."""
    skeleton = clips_of(file.armature, [action], Needs(given=options.corrections))[0].skeleton
    assert skeleton.character
    bones: Any = file.armature.pose and file.armature.pose.bones
    hips = bones.get(skeleton.names[skeleton.character.hips])
    if hips and hips.parent and not any((top := hips.parent_recursive[-1]).lock_location):
        return str(top.name)
    name = file.armature.name if file.loaded.has_root_node else "Root"
    return name if name not in bones else "Root Motion"


def _made(
    armature: bpy.types.Object,
    sources: list[tuple[_Take, Stored[Report]]],
    options: PackOptions,
    failed: list[Failure],
) -> Steps[list[Stored[Any]]]:
    """If the takes fail together, each is tried alone to find which."""
    stage, good = Stages(1, *[1e-3] * (len(sources) + 1)), []
    try:
        return (yield from stage(jobs.run(armature, [own.action for _, own in sources], options)))
    except InputError:
        for take, stored in sources:
            try:
                (alone,) = yield from stage(jobs.run(armature, [stored.action], options))
                remove_result(alone.action)
                good.append(stored.action)
            except InputError as error:
                failed.append(take.failure(error))
        if not good:
            raise
    return (yield from stage(jobs.run(armature, good, options)))


def _described(
    armature: bpy.types.Object, own: dict[bpy.types.Action, Report], options: PackOptions
) -> Steps[list[Report]]:
    """The character's own clips as they are, with what a game needs to know of them."""
    stage, needs = Stages(*[1] * len(own), 1), Needs(given=options.corrections)
    reports: list[Report] = []
    for action, plain in own.items():
        known: Json = {"action": action.name, "frames": plain.frames, "seconds": plain.seconds}
        report = MemberReport(name=action.name, **known, **_STANDING)
        with suppress(InputError):  # a pose has nothing to measure
            takes = [take_of(armature, action)]
            read = yield from stage(leaving_no_trace(reading.read)(armature, takes, needs=needs))
            found = described(read.clips[0], action.name).turned(quaternion.inverse(read.upright))
            report = replace(found, **known)
        reports.append(report)
    return reports
