"""Retarget: a take on another character."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, angle_between, norm
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.markers import own_markers
from ..clip.result import Result
from ..clip.root import yawed
from ..clip.scales import STAIR, STILL
from ..clip.trimming import usable_range
from ..motion.body import Body, body_of
from ..motion.ends import as_loop, is_closed, move_between_ends
from ..motion.motion import analyse
from ..motion.slide import slide_of
from ..notes import Note, note
from ..options import RetargetOptions
from ..reports import Figures, Pair, RetargetReport
from ..retargeting.carrying import Pairing, paired, posed
from ..retargeting.contacts import with_contacts
from ..retargeting.controls import controls_of
from ..retargeting.keying import keyed
from ..retargeting.parts import parts_of
from ..retargeting.proxy import bending_joints
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common.bake import travelling_joints
from .common.takes import TakeRange, take_range


def run(
    takes: list[Clip], options: RetargetOptions, character: Clip
) -> Steps[list[Result[RetargetReport]]]:
    """Put a take on the `character`, which is given as one pose or as any take of it.

    Whatever is not keyed keeps the character's first pose.
    """
    take, stage = takes[0], Stages(3, 2, 4)
    asked = take_range(take.at_least_two_frames(), None, None)
    character = usable_range(character)[0] if len(character) > 1 else character
    source, target = parts_of(asked.body, take.name), parts_of(body_of(character), character.name)
    pairing = paired(source, target)
    body = unplanted = body_of(posed(pairing, asked.body.world, asked.body.clip))
    notes = list(asked.body.character.doubts)
    if bool(source.arms) != bool(target.arms):
        notes.append(note("no-arms", body=take.name if target.arms else character.name))
    rivals = ((own.body.clip.name, own.rival_arms) for own in (source, target))
    notes += [note("arms-in-doubt", body=name, bones=bones) for name, bones in rivals if bones]
    if options.contacts and not pairing.twin and len(take) > 1:
        (theirs,) = analyse([asked.body])
        theirs = as_loop(theirs) if is_closed(asked.body, STILL) else theirs
        motion = with_contacts(pairing, theirs, body.clip)
        motion = yield from stage(solve(motion, joints=bending_joints(target, pairing.proxy)))
        body, notes = motion.body, [*notes, *theirs.notes, *motion.notes]

    controls = yield from stage(controls_of(pairing))
    goal = _over_the_take(pairing, asked, body, len(take))
    clip = replace(
        (yield from stage(keyed(target, controls, pairing.proxy, goal))),
        name=take.name,
        frame_time=take.frame_time,
        first_frame=take.first_frame,
        markers=own_markers(take),
        stances={},
        hand_keyed=False,
        meant_to_loop=take.meant_to_loop,
    )
    report = _report(pairing, asked, clip, (unplanted, body), notes)
    result = Result(
        clip,
        report,
        take.labels(np.arange(len(take)))[:, None],
        report.cyclic,
        travelling_joints(clip, target.body.size),
        target.body.size,
        turns=report.cyclic and move_between_ends(body).turns,
        first_frame=round(take.first_frame),
        own_seam=True,
    )
    return [result]


def _over_the_take(pairing: Pairing, asked: TakeRange, body: Body, frames: int) -> World:
    """Return the proxy's poses on the take's frames: with any skipped T-pose, and none added."""
    worlds = [body.world]
    if asked.skipped:
        first = asked.take.at_frames(slice(asked.skipped))
        worlds.insert(0, world_of(posed(pairing, world_of(first), first)))
    rotations, points = zip(*((own.rotations, own.points) for own in worlds), strict=True)
    return World(np.concatenate(rotations)[:frames], np.concatenate(points)[:frames])


def _report(
    pairing: Pairing, asked: TakeRange, clip: Clip, proxies: tuple[Body, Body], notes: list[Note]
) -> RetargetReport:
    """Measure the `clip` on the character itself. `proxies` are from before and after planting."""
    (unplanted, planted), source, target = proxies, pairing.source, pairing.target
    points = world_of(clip.at_frames(slice(asked.skipped, None))).points
    frames = slice(len(points))
    world = World(planted.world.rotations[frames], points[:, pairing.proxy.points])
    shown = replace(planted, clip=planted.clip.at_frames(frames), known_world=world)
    misses = norm(world.points - planted.world.points[frames]).mean(axis=0)[pairing.proxy.index]
    astray = [limb for limb in target.limbs if misses[limb.joints[2]] > STAIR * planted.size]
    if astray:
        notes = [
            *notes,
            note("not-steered", bones=[clip.skeleton.names[own.joints[0]] for own in astray]),
        ]
    theirs = yawed(asked.body.world.points[frames], pairing.turn)
    angles = [
        angle_between(_bones(theirs, a.joints), _bones(points, b.joints))
        for a, b in zip(source.limbs, target.limbs, strict=False)
    ]
    names, own = source.by_name, target.by_name
    return RetargetReport(
        frames=len(clip),
        seconds=clip.seconds,
        before=Figures(slide=slide_of(unplanted)),
        after=Figures(slide=slide_of(shown)),
        notes=tuple(dict.fromkeys(notes)),
        cyclic=asked.is_loop and len(clip) > 1,
        scale=pairing.scale,
        limbs_degrees=float(np.degrees(np.mean(angles))),
        pairs=tuple(Pair(part=p, source=names[p], bone=own[p]) for p in own if p in names),
    )


def _bones(points: Array, joints: Array) -> Array:
    return np.diff(points[:, joints], axis=1)
