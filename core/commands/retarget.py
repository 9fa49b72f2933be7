"""Retarget: a take on another character."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, angle_between, norm
from ..clip.clip import Clip
from ..clip.kinematics import World, world_of
from ..clip.markers import own_markers
from ..clip.result import Result
from ..clip.root import yawed
from ..clip.scales import STILL, STRAIGHT
from ..clip.trimming import usable_range
from ..motion.body import Body, body_of
from ..motion.ends import as_loop, is_closed, move_between_ends
from ..motion.motion import analyse
from ..motion.slide import slide_of
from ..notes import Note, note
from ..options import PlantOptions, RetargetOptions
from ..reports import Figures, Pair, RetargetReport
from ..retargeting.carrying import Pairing, paired, posed, with_contacts
from ..retargeting.controls import found_controls, own_controls
from ..retargeting.keying import keyed
from ..retargeting.parts import parts_of
from ..retargeting.posing import performer_in, turns_on
from ..solver.solve import solve
from ..steps import Stages, Steps
from .common.takes import take_range


def run(
    takes: list[Clip], options: RetargetOptions, character: Clip
) -> Steps[list[Result[RetargetReport]]]:
    """The `character` is one pose or any take of it. Controls that are not keyed keep its first."""
    take, stage = takes[0], Stages(3, 2, 4)
    asked = take_range(take.at_frames(np.zeros(2, int)) if len(take) == 1 else take, None, None)
    character = usable_range(character)[0] if len(character) > 1 else character
    source, target = parts_of(asked.body, take.name), parts_of(body_of(character), character.name)
    pairing = paired(source, target, (take.name, character.name))
    body = before = body_of(posed(pairing, asked.body.world, asked.body.clip))
    notes = [*asked.body.character.doubts, *_missing(pairing, character.name)]
    if options.contacts and not pairing.twin and len(take) > 1:
        (motion,) = analyse([asked.body])
        motion = as_loop(motion) if is_closed(asked.body, STILL) else motion
        notes = [*motion.notes, *notes]
        motion = with_contacts(pairing, motion, body.clip, PlantOptions.max_slide)
        motion = yield from stage(solve(motion, joints=_bending(pairing)))
        body, notes = motion.body, [*notes, *motion.notes]

    goal = _over_the_take(pairing, asked.take, asked.skipped, body, len(take))
    if character.skeleton.evaluation is None:
        controls = own_controls(target)
    else:
        controls = yield from stage(found_controls(target, _posed_joints(pairing), character.name))
    clip = yield from stage(keyed(target, controls, pairing.proxy, goal))
    clip = replace(
        clip,
        name=take.name,
        frame_time=take.frame_time,
        first_frame=take.first_frame,
        markers=own_markers(take),
        stances={},
        hand_keyed=False,
        meant_to_loop=take.meant_to_loop,
    )

    world = world_of(clip.at_frames(slice(asked.skipped, None)))
    shown = replace(
        body.with_clip(body.clip.at_frames(slice(len(world.points)))),
        known_world=World(
            body.world.rotations[: len(world.points)], world.points[:, pairing.proxy.points]
        ),
    )
    off = _limb_angles(pairing, asked.body.world.points[: len(world.points)], world.points)
    stuck = _angles(
        target.limbs,
        goal.points[asked.skipped :][:, pairing.proxy.index],
        target.limbs,
        world.points,
    )
    names = clip.skeleton.names
    if late := [
        names[limb.joints[0]]
        for limb, own in zip(target.limbs, stuck, strict=True)
        if own.max() > STRAIGHT
    ]:
        notes.append(note("not-steered", bones=late))
    theirs, own = source.by_name, target.by_name
    cyclic = asked.is_loop and len(take) > 1
    report = RetargetReport(
        frames=len(clip),
        seconds=clip.seconds,
        before=Figures(slide=slide_of(before)),
        after=Figures(slide=slide_of(shown)),
        notes=tuple(dict.fromkeys(notes)),
        cyclic=cyclic,
        scale=pairing.scale,
        limbs_degrees=float(np.degrees(off.mean())),
        pairs=tuple(
            Pair(part=part, source=theirs[part], bone=own[part]) for part in own if part in theirs
        ),
    )
    travels = norm(clip.translations[-1] - clip.translations[0]) > STILL * target.body.size
    result = Result(
        clip,
        report,
        take.labels(np.arange(len(take)))[:, None],
        cyclic,
        tuple(np.flatnonzero(travels).tolist()),
        target.body.size,
        turns=cyclic and move_between_ends(body).turns,
        first_frame=round(take.first_frame),
        own_seam=True,
    )
    return [result]


def _missing(pairing: Pairing, character: str) -> list[Note]:
    source, target = pairing.source, pairing.target
    lacking = source.body.clip.name if target.arms else character
    return [note("no-arms", body=lacking)] * (bool(source.arms) != bool(target.arms))


def _bending(pairing: Pairing) -> Array:
    """(joints,) of the proxy: all but twist bones, at which a limb must stay straight."""
    free = np.ones(len(pairing.proxy.skeleton), bool)
    for limb in pairing.target.limbs if pairing.target.is_upright else ():
        inner = np.delete(limb.chain[: limb.end], [limb.upper, limb.lower])[limb.upper :]
        free[pairing.proxy.index[inner]] = False
    return free


def _posed_joints(pairing: Pairing) -> Array:
    """(joints,) of the character: those that get a turn of their own."""
    source, target = pairing.source, pairing.target
    first = World(source.body.world.rotations[:1], source.body.world.points[:1])
    turns = turns_on(
        performer_in(source, pairing.stances[0], first), target, pairing.stances[1], False
    )
    return np.isin(np.arange(len(target.body.clip.skeleton)), [*turns])


def _over_the_take(pairing: Pairing, take: Clip, skipped: int, body: Body, frames: int) -> World:
    """With any `skipped` T-pose, and with no added frame."""
    worlds = [body.world]
    if skipped:
        first = take.at_frames(slice(skipped))
        worlds.insert(0, world_of(posed(pairing, world_of(first), first)))
    rotations, points = zip(*((own.rotations, own.points) for own in worlds), strict=True)
    return World(np.concatenate(rotations)[:frames], np.concatenate(points)[:frames])


def _limb_angles(pairing: Pairing, theirs: Array, own: Array) -> Array:
    return _angles(pairing.source.limbs, yawed(theirs, pairing.turn), pairing.target.limbs, own)


def _angles(their_limbs, theirs: Array, own_limbs, own: Array) -> Array:
    """(limbs, 2): the mean angle between the upper bones of two bodies, and between the lower."""
    return np.array(
        [
            angle_between(
                np.diff(theirs[:, a.joints], axis=1), np.diff(own[:, b.joints], axis=1)
            ).mean(axis=0)
            for a, b in zip(their_limbs, own_limbs, strict=False)
        ]
    )
