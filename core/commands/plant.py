"""Plant Feet: takes the slide out of a take."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, eased_away_from, norm, running_sum
from ..clip.clip import Clip
from ..clip.markers import own_markers, with_footstep_markers
from ..clip.result import Result
from ..clip.root import LEVEL
from ..clip.scales import STEP_BLUR, TOUCH
from ..edits.floor import on_the_floor, on_the_given_ground
from ..edits.loop.close import closed
from ..edits.onto_terrain import on_terrain
from ..edits.pin import pinned, without_skids
from ..edits.placing import travelling
from ..edits.terrain import Terrain
from ..errors import InputError
from ..motion.ends import as_loop, is_closed, is_loop, is_one_shot
from ..motion.motion import Motion, analyse
from ..motion.slips import floor_slip
from ..notes import note
from ..options import PlantOptions
from ..reports import PlantReport
from ..solver.solve import solve
from ..steps import Steps, part
from .common.bake import over_the_take
from .common.report import common, footsteps_of, slide_figures
from .common.takes import TakeRange, take_range


def run(
    takes: list[Clip], options: PlantOptions, terrain: Terrain | None = None
) -> Steps[list[Result[PlantReport]]]:
    asked = take_range(takes[0], options.start, options.end)
    (source,) = analyse([asked.body], options.contact_bones)
    first, last, is_whole = asked.first, asked.last, asked.is_whole
    if terrain and not is_whole:
        raise InputError(f"All of a take goes onto {terrain.name}, so give no range of frames")
    kept = _kept_frames(source, first, last) & (terrain is None)
    motion = as_loop(source) if is_closed(source.body) and is_whole else source
    motion = on_the_floor(replace(motion, notes=(*asked.notes, *motion.notes)), is_whole)
    motion = on_the_given_ground(motion, is_whole)

    if motion.contacts.down[first:last].any():
        motion = _with_steps_fitted(_with_legs_closed(motion), first, last, options)
        motion = yield from part(motion.evaluated(), 0, 0.1)
        motion = pinned(motion, eased_away_from(kept, STEP_BLUR * motion.body.time_unit))
        motion = yield from part(solve(_onto(terrain, motion), kept), 0.1, 1)
    elif terrain:
        motion = yield from part(_onto(terrain, motion).evaluated(), 0, 1)
    elif motion.contacts.feet:
        motion = motion.noted(note("no-contacts"))
    return [_result(asked, source, motion, options, asked.is_loop and not terrain)]


def _onto(terrain: Terrain | None, motion: Motion) -> Motion:
    if not terrain:
        return motion
    return on_terrain(motion, terrain, motion.clip.skeleton.origin[2], motion.root.places[0, 2])


def _kept_frames(motion: Motion, first: int, last: int) -> Array:
    """Mask the frames (frames,) to keep: outside the range, at its edges, and a one-shot's ends."""
    frames, is_whole = np.arange(len(motion)), last - first == len(motion) - 1
    # Two frames keep the speed as well as the pose, so that a closed take still passes its seam.
    one_shot = is_one_shot(motion)
    ends = 2 * (one_shot or not is_whole) if is_closed(motion.body) else one_shot
    start, stop = first + (2 if first else ends), last - (2 if last < frames[-1] else ends)
    return (frames < start) | (frames > stop)


def _with_legs_closed(motion: Motion) -> Motion:
    """Close a loop's IK legs, since a nearly straight knee would magnify a small gap."""
    if not (motion.cyclic and motion.limits.reaches and is_loop(motion.body)):
        return motion
    ends = [*motion.contacts.points, *(leg.base for leg in motion.limits.reaches)]
    return closed(
        motion, motion.root.cycle, False, motion.clip.skeleton.carries[:, ends].any(axis=1)
    )


def _with_steps_fitted(motion: Motion, first: int, last: int, options: PlantOptions) -> Motion:
    """Drop skids, and put the floor's slip into the travel (to keep the steps) or a treadmill."""
    motion, skids = without_skids(motion, options.max_slide)
    contacts, steps = motion.contacts, np.arange(len(motion) - 1)[:, None]
    if not (options.keep == "steps" or contacts.treadmill.any()):
        return motion
    slip = floor_slip(contacts, motion.body, motion.cyclic and is_loop(motion.body), skids)
    if np.ptp(running_sum(slip), axis=0).max() > TOUCH * motion.body.size:
        motion = replace(motion, contacts=contacts.on_treadmill(slip))
    if options.keep != "steps":
        return motion.noted(note("treadmill", take=motion.clip.name))
    motion = motion.noted(note("range-moved")) if last < len(steps) else motion
    return travelling(motion, (steps >= first) & (steps < last))


def _result(
    asked: TakeRange, source: Motion, motion: Motion, options: PlantOptions, cyclic: bool
) -> Result[PlantReport]:
    take, path, own = asked.take, motion.body.path, slice(len(asked.take) - asked.skipped)
    stances = {f: np.pad(d[own], (asked.skipped, 0)) for f, d in motion.contacts.by_frame.items()}
    take = replace(take, stances=stances, markers=own_markers(take))
    report = PlantReport(
        **common(motion, *slide_figures(source, motion, asked.steps)),
        start=take.label(asked.changed[0]),
        end=take.label(asked.changed[1]),
        keep=options.keep,
        travel=float(norm((path[-1] - path[0]) * LEVEL)),
        cyclic=cyclic,
        footsteps=footsteps_of(take, cyclic),
    )
    asked = asked._replace(take=with_footstep_markers(take) if options.markers else take)
    return over_the_take(
        asked, motion.body, replace(report, frames=len(take), seconds=take.seconds), cyclic
    )
