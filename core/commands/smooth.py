"""Smooth: takes jitter and jumps out of a take."""

import numpy as np

from ..arrays import Array, runs_of
from ..clip.clip import Clip, evaluated
from ..clip.result import Result
from ..clip.scales import FEW_FRAMES, UNSEEN
from ..edits.smoothing.smooth import smoothed, with_firmer_stances
from ..motion.body import Body, body_of
from ..motion.ends import as_loop, is_loop
from ..motion.motion import analyse
from ..motion.noise import frames_at_once, noise_in_turns, noise_notes
from ..motion.slide import slide_of
from ..notes import note
from ..options import SmoothOptions
from ..reports import Figures, Jump, SmoothReport
from ..solver.solve import solve
from ..steps import Stages, Steps, part
from .common.bake import over_the_take
from .common.takes import TakeRange, take_range

_AS_BEFORE = 1.02  # times the slide; the measure is no finer than that


def run(takes: list[Clip], options: SmoothOptions) -> Steps[list[Result[SmoothReport]]]:
    (take,), joints = takes, takes[0].skeleton.mask_of(options.bones)
    is_short = len(take) < FEW_FRAMES * frames_at_once(take.frame_time)
    if is_short:
        asked = TakeRange(take, body_of(take), 0, 0, len(take) - 1, [])
    else:
        asked = take_range(take, options.start, options.end)
    source, kept, before = asked.body, _kept_frames(asked), _figures(asked.body, asked, joints)
    body, jumps, after, notes = source, tuple[Jump, ...](), before, []
    if is_short or take.hand_keyed:
        notes.append(
            note("too-short", take=take.name) if is_short else note("keyed-by-hand", take=take.name)
        )
    elif options.strength and not kept.all():
        most = _AS_BEFORE * before.slide + UNSEEN * source.size
        body, jumps = yield from _with_firm_feet(asked, kept, joints, options.strength, most)
        after = before if body is source else _figures(body, asked, joints)
        notes += [note("no-jitter", take=take.name)] * (body is source)
        notes += [note("slides-more")] * (after.slide > most)
    report = SmoothReport(
        frames=len(take),
        seconds=take.seconds,
        before=before,
        after=after,
        notes=(*asked.notes, *notes),
        start=take.label(asked.changed[0]),
        end=take.label(asked.changed[1]),
        strength=options.strength,
        cyclic=asked.is_loop,
        jumps=jumps,
    )
    return [over_the_take(asked, body, report, asked.is_loop)]


def _with_firm_feet(
    asked: TakeRange, kept: Array, joints: Array, strength: float, most: float
) -> Steps[tuple[Body, tuple[Jump, ...]]]:
    """Return the smoothed take and its jumps. Its feet slide no more than `most`, if possible."""
    source, stage = asked.body, Stages(4, 3, 2)
    body, jumps = yield from stage(_smoothed(source, kept, joints, strength))
    if (slide := slide_of(body, asked.steps)) <= most:
        return body, jumps
    (motion,) = analyse([source])
    motion = as_loop(motion) if is_loop(source) and not kept.any() else motion
    held = (yield from stage(solve(with_firmer_stances(motion, body), kept, joints))).body
    held_slide = slide_of(held, asked.steps)
    if held_slide <= most or noise_notes(source) or strength > 1:
        return held if held_slide < slide else body, jumps
    # The take is clean on the whole, so what was found in its legs was their quick motion.
    legs = np.any([leg.points for leg in source.character.legs] or [source.mass > 0], axis=0)
    rest = joints & ~source.clip.skeleton.carries[:, legs].any(axis=1)
    return (yield from stage(_smoothed(source, kept, rest, strength)))


def _smoothed(
    source: Body, kept: Array, joints: Array, strength: float
) -> Steps[tuple[Body, tuple[Jump, ...]]]:
    """Return the smoothed body and its jumps, or the `source` itself if nothing changes."""
    (clip, jumps), was = (
        (yield from part(smoothed(source, kept, joints, strength), 0, 0.8)),
        source.clip,
    )
    if np.array_equal(clip.wxyz, was.wxyz) and np.array_equal(clip.translations, was.translations):
        return source, ()
    return source.with_clip((yield from part(evaluated(clip), 0.8, 1))), _listed(clip, jumps)


def _kept_frames(asked: TakeRange) -> Array:
    """Mask the frames (frames,) outside the range. A part of a loop also leaves its seam alone."""
    frames = np.arange(len(asked.body.clip))
    kept = (frames < asked.first) | (frames > asked.last)
    kept[[0, -1]] |= kept.any() and is_loop(asked.body)
    return kept


def _listed(clip: Clip, jumps: Array) -> tuple[Jump, ...]:
    """List the `jumps` (frames, joints) for the report, in order of time."""
    found = [
        Jump(bone=clip.skeleton.names[joint], start=clip.label(first), end=clip.label(stop - 1))
        for joint in np.flatnonzero(jumps.any(axis=0))
        for first, stop in runs_of(jumps[:, joint])
    ]
    return tuple(sorted(found, key=lambda jump: jump.start))


def _figures(body: Body, asked: TakeRange, joints: Array) -> Figures:
    """Measure the jitter and slide in the range. The jitter is None if it has too few frames."""
    noise = noise_in_turns(body.clip.cut(asked.first, asked.last), joints)
    degrees = float(np.degrees(np.sqrt(noise.variances.mean()))) if noise.seconds else None
    return Figures(jitter_degrees=degrees, slide=slide_of(body, asked.steps))
