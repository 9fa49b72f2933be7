"""Plant Feet: takes the slide out of a take."""

from dataclasses import replace

import numpy as np

from ..arrays import Array, norm, running_sum, smoothstep
from ..character.reading import with_character
from ..clip.clip import Clip
from ..clip.markers import own_markers, with_footstep_markers
from ..clip.result import Result
from ..clip.root import LEVEL
from ..clip.scales import STEP_BLUR, STILL, TOUCH
from ..clip.trimming import usable_range
from ..edits.floor import on_the_floor, on_the_given_ground
from ..edits.loop.close import closed
from ..edits.pin import pinned, without_skids
from ..edits.placing import travelling
from ..motion.ends import as_loop, is_closed, is_loop, is_one_shot, move_between_ends
from ..motion.motion import Motion, analyse
from ..motion.slips import floor_slip
from ..notes import note
from ..options import PlantOptions
from ..reports import PlantReport
from ..solver.solve import solve
from ..steps import Steps, part
from .bake import with_followers
from .report import common, footsteps_of, slide_figures
from .takes import whole_take


def run(takes: list[Clip], options: PlantOptions) -> Steps[list[Result[PlantReport]]]:
    (take,) = with_character(takes)
    (asked, notes), clip = usable_range(take, options.start, options.end), usable_range(take)[0]
    clip = take if asked.first_frame < clip.first_frame else clip
    (source,) = analyse([whole_take(clip, []).body], options.contact_bones)
    first = round(clip.index_of(asked.first_frame))
    last = len(source) - 1 if first + len(asked) == len(clip) else first + len(asked) - 1
    kept, is_whole = _kept_frames(source, first, last), last - first == len(source) - 1
    motion = as_loop(source) if is_closed(source.body) and is_whole else source
    motion = on_the_floor(replace(motion, notes=(*notes, *motion.notes)), is_whole)
    motion = on_the_given_ground(motion, is_whole)

    if motion.contacts.down[first:last].any():
        motion = _with_steps_fitted(_with_legs_closed(motion), first, last, options)
        motion = yield from part(motion.evaluated(), 0, 0.1)
        motion = pinned(motion, _eased_away_from(kept, STEP_BLUR * motion.body.time_unit))
        motion = yield from part(solve(motion, kept), 0.1, 1)
    elif motion.contacts.feet:
        motion = motion.noted(note("no-contacts"))
    return [_result(take, len(take) - len(clip), source, motion, slice(first, last), options)]


def _kept_frames(motion: Motion, first: int, last: int) -> Array:
    """(frames,): those outside of the range and at its edges, and the end poses of a one-shot."""
    frames, is_whole = np.arange(len(motion)), last - first == len(motion) - 1
    # Two frames keep the speed as well as the pose, so that a closed take still passes its seam.
    one_shot = is_one_shot(motion)
    ends = 2 * (one_shot or not is_whole) if is_closed(motion.body) else one_shot
    start, stop = first + (2 if first else ends), last - (2 if last < frames[-1] else ends)
    return (frames < start) | (frames > stop)


def _eased_away_from(kept: Array, width: float) -> Array:
    """(frames,): 0 on the `kept` frames at either end, and 1 from `width` frames further in."""
    frames, free = np.arange(len(kept)), np.flatnonzero(~kept)
    if not len(free):
        return np.zeros(len(kept))
    inside = np.where([[kept[0]], [kept[-1]]], [frames - free[0], free[-1] - frames], width)
    return smoothstep(inside.min(axis=0) / width)


def _with_legs_closed(motion: Motion) -> Motion:
    """A knee that is nearly straight would magnify the small gap of a hand-keyed loop."""
    if not (motion.cyclic and motion.limits.reaches and is_loop(motion.body)):
        return motion
    ends = [*motion.contacts.points, *(leg.base for leg in motion.limits.reaches)]
    return closed(
        motion, motion.root.cycle, False, motion.clip.skeleton.carries[:, ends].any(axis=1)
    )


def _with_steps_fitted(motion: Motion, first: int, last: int, options: PlantOptions) -> Motion:
    """To keep the steps, the slip of the floor becomes travel. A treadmill takes it up anyway."""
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
    take: Clip, skipped: int, source: Motion, motion: Motion, steps: slice, options: PlantOptions
) -> Result[PlantReport]:
    """Over the frames of the take: with any `skipped` T-pose, and with no added frame."""
    planted, own, body = with_followers(motion.body), slice(len(take) - skipped), motion.body
    clip = replace(
        take,
        wxyz=np.concatenate([take.wxyz[:skipped], planted.wxyz[own]]),
        translations=np.concatenate([take.translations[:skipped], planted.translations[own]]),
        stances={f: np.pad(d[own], (skipped, 0)) for f, d in motion.contacts.by_frame.items()},
        markers=own_markers(take),
    )
    cyclic = len(source) == len(take) and is_loop(source.body)
    changed = skipped + steps.start, min(skipped + steps.stop, len(take) - 1)
    report = PlantReport(
        **common(motion, *slide_figures(source, motion, steps)),
        start=take.label(changed[0]),
        end=take.label(changed[1]),
        keep=options.keep,
        travel=float(norm((body.path[-1] - body.path[0]) * LEVEL)),
        cyclic=cyclic,
        footsteps=footsteps_of(clip, cyclic),
    )
    travels = norm(clip.translations[-1] - clip.translations[0]) > STILL * body.size
    return Result(
        with_footstep_markers(clip) if options.markers else clip,
        replace(report, frames=len(clip), seconds=clip.seconds),
        take.labels(np.arange(len(take)))[:, None],
        cyclic,
        (*body.root_joints, *np.flatnonzero(travels).tolist()),
        body.size,
        turns=cyclic and move_between_ends(body).turns,
        first_frame=round(take.first_frame),
        changed=changed,
        own_seam=True,
    )
