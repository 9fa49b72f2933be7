"""Mixing motions that are in step: their poses, and with those their roots and their contacts."""

from dataclasses import replace

import numpy as np

from ...arrays import Array, midpoints, norm, running_sum, smoothstep, weighted_sum
from ...clip.root import RootTransform
from ...motion.body import Body
from ...motion.contacts import Contacts
from ...motion.motion import Motion
from ...motion.root import Root
from ...notes import note
from ..timing import source_frames_at
from .poses import Mix, mixed_poses
from .sources import Sources

_AGREEMENT = (0.1, 0.8)  # the share of the sources that plant a point: from no hold to a firm one
_STANDING = 0.02  # the say that a foot which never lifts has in when the mix lifts it
_HOLDABLE = 3  # slow steps by which the step of a foot may be changed


def mixed(sources: Sources, shares: Array) -> Motion:
    """Return the weighted mean of the sources, by `shares` (moments, sources)."""
    mix, motions, roots, contacts = mixed_poses(sources, shares), sources.motions, [], []
    for i, motion in enumerate(motions):
        move = RootTransform(mix.moves.turn[:, i], mix.moves.shift[:, i])
        roots.append(motion.root.sampled(mix.frames[:, i]).moved(move))
        contacts.append(
            motion.contacts.sampled(mix.frames[:, i]).moved(move.turn, move.shift[:, 2])
        )
    time_unit = float((mix.shares @ [motion.body.time_unit for motion in motions]).mean())
    body = Body(mix.clip, time_unit, sources.root_joints)
    result = Motion(
        body,
        _mean_root(roots, mix.shares),
        mean_contacts(contacts, motions, mix.shares, body),
        motions[0].limits,
        source_frames_of(sources, mix),
        sources.cyclic,
    )
    opposed = [note("opposed", bones=sources.opposed_bones)] if sources.opposed_bones else []
    return result.noted(*(each for motion in motions for each in motion.notes), *opposed)


def source_frames_of(sources: Sources, mix: Mix) -> Array:
    return np.hstack([*map(source_frames_at, sources.motions, mix.frames.T)])


def in_place_of(motion: Motion, mean: Motion) -> Motion:
    """Give a `mean` of parts of one take the name, frame numbers and markers of `motion`."""
    own, pace = motion.clip, (len(motion) - 1) / (len(mean) - 1)
    poses = "wxyz", "translations", "values", "switches", "constraints", "stances"
    clip = replace(
        own,
        **{name: getattr(mean.clip, name) for name in poses},
        frame_step=own.frame_step * pace,
        markers={name: at / pace for name, at in own.markers.items()},
    )
    frames = source_frames_at(motion, pace * np.arange(len(mean)))
    return replace(
        mean, body=replace(mean.body, clip=clip, known_world=mean.body.world), source_frames=frames
    )


def _mean_root(roots: list[Root], shares: Array) -> Root:
    start = np.angle(shares[0] @ [np.exp(1j * root.facing[0]) for root in roots])
    turns = weighted_sum([np.diff(root.facing) for root in roots], midpoints(shares))
    return Root(weighted_sum([root.places for root in roots], shares), start + running_sum(turns))


def mean_contacts(
    tracks: list[Contacts], motions: list[Motion], shares: Array, body: Body
) -> Contacts:
    """Mix contact tracks by `shares`. A point that the sources plant moves as theirs do."""
    by_step, first = midpoints(shares), tracks[0]

    def mean(name: str, weights: Array) -> Array:
        return weighted_sum([getattr(own, name) for own in tracks], weights)

    def agreement(name: str) -> Array:
        # An idle plants its feet all the time, yet must not hold down those of a walk.
        says = [1 + _STANDING - getattr(m.contacts, name).min(axis=0) for m in motions]
        votes = [say * getattr(own, name) for say, own in zip(says, tracks, strict=True)]
        return weighted_sum(votes, by_step) / (by_step @ np.array(says))

    says = [own.firmness[..., None] + 1e-9 for own in tracks]
    slips = [say * own.slips for say, own in zip(says, tracks, strict=True)]
    heights, treadmill = mean("heights", shares), mean("treadmill", by_step)
    wanted = weighted_sum(slips, by_step) / weighted_sum(says, by_step)
    # Up and down, every source has its say: otherwise a foot that only one plants is pressed down.
    wanted[..., 2] = np.diff(heights, axis=0)
    # Holding a foot that another source has in full swing would wrench the leg.
    shown = np.diff(body.world.points[:, first.points], axis=0) - treadmill[:, None]
    apart = norm(wanted - shown)[..., None] / (_HOLDABLE * body.slow)
    apart *= (mean("down", by_step) < 1 - 1e-6)[:, first.owners, None]
    return Contacts(
        first.feet,
        agreement("down") > 0.5 + 1e-6,
        smoothstep((agreement("firmness") - _AGREEMENT[0]) / np.ptp(_AGREEMENT)),
        shown + (wanted - shown) / np.sqrt(1 + apart**4),
        heights,
        mean("floor", shares),
        treadmill,
        mean("drift", by_step),
    )
