"""Making a motion's poses keep to its contact track. Every command does this once, at its end.

The joints between the root and the feet are corrected by Gauss-Newton steps on cubic splines.
A step that does not lower the cost is not taken.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, envelope, runs_of, steadied
from ..clip.clip import Clip, evaluated
from ..clip.constraints import ConstraintOffsets
from ..clip.kinematics import pruned
from ..clip.scales import STEP_BLUR, STRIDE_TIME, UNSEEN
from ..edits.timing import cut
from ..motion.body import Body
from ..motion.motion import Motion
from ..notes import Note, note
from ..steps import Stages, Steps, part
from . import terms
from .equations import normal_equations
from .spline import LEAST_SPANS, Spline
from .terms import Term, costs_of
from .unknowns import Corrections, Trial, unknowns_of

_SPACINGS = (1.0, 0.45, 0.15, 0.15, 0.15, 0.15)  # time units between the knots, at each step
_SHARES = (1, 1 / 2, 1 / 4, 1 / 8)  # of a step, which are tried in turn
_ROUNDS = 3  # of asking a control rig what it makes of the correction
_BROKEN = 0.1  # the cost of the limits in one frame, from which that shows
_LITTLE = 0.1  # of the cost: a step that gains less is the last
_MET = 1.5  # times the cost of the correction itself: contacts that cost less are met


@dataclass(frozen=True)
class _Problem:
    corrections: Corrections
    contacts: list[Term]
    limits: list[Term]
    efforts: list[Term]

    def costs(self, trial: Trial) -> tuple[float, bool]:
        """Return the whole cost, and whether the trial meets both its contacts and its limits."""
        groups = self.contacts, self.limits, self.efforts
        unmet, broken, effort = (float(costs_of(own, trial).sum()) for own in groups)
        return unmet + broken + effort, unmet < _MET * effort and broken < _LITTLE**2 * effort


def solve(
    motion: Motion,
    pinned: Array | None = None,
    joints: Array | bool = True,
    finest: float = 0,
    near: Clip | None = None,
) -> Steps[Motion]:
    """Return the motion, evaluated, with its poses corrected to keep to its contact track.

    Only `joints` (joints,) change, and no `pinned` frame (frames,). The result stays near the
    motion's own poses, or those of `near`, a clip that it was edited from frame by frame. The
    correction has no detail that is shorter than `finest` time units.
    """
    yield 0.0
    motion = yield from part(motion.evaluated(), 0, 1 / 8)
    if motion.limits.loose:
        motion = motion.noted(note("no-control", bones=motion.limits.loose))
    unknowns = unknowns_of(motion, joints)
    if len(motion) <= LEAST_SPANS or not len(motion.contacts.points) or not len(unknowns.joints):
        return motion
    facing = steadied(motion.root.facing, STEP_BLUR * motion.body.time_unit, motion.cyclic)
    whole = Corrections(replace(motion, root=replace(motion.root, facing=facing)), unknowns)
    pinned = np.zeros(len(motion), bool) if pinned is None else pinned
    asked = [*terms.of_contacts(motion), terms.ground(motion)]
    missed = (costs_of(asked, whole.untouched()) > UNSEEN**2) & ~pinned
    if not missed.any():
        return motion
    windows = [_window(motion, own, pinned) for own in _apart(motion, missed)]
    stage = Stages(*(len(frames) for frames, _ in windows))
    for frames, pins in windows:
        solving = _with_window_solved(motion, whole, frames, pins, near, finest)
        motion = yield from part(stage(solving), 1 / 8, 1)
    return motion


def _with_window_solved(
    motion: Motion,
    whole: Corrections,
    frames: Array,
    pinned: Array,
    near: Clip | None,
    finest: float,
) -> Steps[Motion]:
    stage = Stages(6, 1)
    window, spacings = cut(whole.motion, frames[0], frames[-1]), np.maximum(_SPACINGS, finest)
    if window is whole.motion:
        usual = whole.towards(near) if near else 0.0
        _, solved = yield from stage(_solved(whole, usual, pinned, spacings))
        return replace(motion, body=solved).noted(*_slide_notes(motion, solved))
    rows = np.arange(len(frames))
    if motion.cyclic:  # its last frame is corrected as its first is
        frames = frames % (len(motion) - 1)
        rows = np.append(rows, rows[frames == 0])
    at = np.append(frames, [len(motion) - 1] * (len(rows) - len(frames))).astype(int)
    own = whole.at_frames(at)
    usual = own.towards(near.at_frames(at))[: len(frames)] if near else 0.0
    amounts, solved = yield from stage(
        _solved(Corrections(window, whole.unknowns), usual, pinned, spacings)
    )
    # Blender need not be asked again about frames that are the same as in the window.
    known = solved.clip.constraints and solved.clip.constraints.at_frames(rows)
    changed = yield from stage(_applied(own, amounts[rows], known))
    return motion.with_clip(motion.clip.with_frames(at, changed)).noted(
        *_slide_notes(window, solved)
    )


def _slide_notes(motion: Motion, solved: Body) -> list[Note]:
    """Return a note that names the feet which still slide as they did, if any do."""
    before, after = (terms.slips_of(own) for own in (motion, replace(motion, body=solved)))
    stuck = (after > solved.slow / 4) & (after > 0.9 * before)
    names = [foot.name for foot, own in zip(motion.contacts.feet, stuck, strict=True) if own]
    return [note("slide-left", bones=names)] if names else []


def _apart(motion: Motion, missed: Array) -> list[Array]:
    """Split the `missed` frames into groups too far apart for their corrections to meet."""
    frames, margin = np.flatnonzero(missed), int(STRIDE_TIME * motion.body.time_unit)
    gaps = np.flatnonzero(np.diff(frames) > 2 * margin + 1) + 1
    groups = [frames] if motion.cyclic else np.split(frames, gaps)
    return [np.isin(np.arange(len(motion)), own) for own in groups]


def _window(motion: Motion, missed: Array, pinned: Array) -> tuple[Array, Array]:
    """Return the frames to solve, which in a loop may start before 0, and which are pinned.

    A seam or a handover is local, and its correction fades within a stride on either side.
    """
    steps, margin = len(motion) - 1, int(STRIDE_TIME * motion.body.time_unit)
    first, last = np.flatnonzero(missed)[[0, -1]]
    stop, start = max(runs_of(~missed), key=lambda run: run[1] - run[0], default=(0, 0))
    if motion.cyclic and start - stop > steps - (last - first):
        first, last = start - steps, stop
    frames = np.arange(first - margin, last + margin + 1)
    if motion.cyclic and len(frames) > steps:
        return np.arange(steps + 1), pinned
    frames = frames if motion.cyclic else frames[(frames >= 0) & (frames <= steps)]
    pinned = pinned[frames % steps if motion.cyclic else frames]
    edge = int(motion.body.time_unit / 3) + 2  # enough to keep the speed there as well as the pose
    pinned[:edge] |= motion.cyclic or frames[0] > 0
    pinned[-edge:] |= motion.cyclic or frames[-1] < steps
    return frames, pinned


def _solved(
    corrections: Corrections, usual: Array | float, pinned: Array, spacings: Array
) -> Steps[tuple[Array, Body]]:
    """Return the best correction's amounts (frames, unknowns), and the evaluated body with it."""
    motion, bounds, best = corrections.motion, terms.bounds_of(corrections), corrections.untouched()
    limits = terms.of_limits(motion, *bounds, pinned)
    efforts = terms.of_effort(corrections, best, usual)
    problem = _Problem(corrections, terms.of_contacts(motion), limits, efforts)
    cost, shown, stage = problem.costs(best)[0], motion.body, Stages(*[1] * _ROUNDS)
    for done in range(_ROUNDS):
        descent = _descended(problem, best, cost, shown.clip, spacings[min(done, 1) :])
        hoped, hoped_cost = yield from stage(descent)
        step = np.clip(hoped.amounts, *bounds) * ~pinned[:, None] - best.amounts
        if not shown.clip.constraints:
            return step, shown.with_clip((yield from _applied(corrections, step, None)))
        # A control rig does not quite do as the model says. If that shows, go on from what it did.
        shares = np.ones((len(motion), 1))
        allowed = np.maximum(*(costs_of(limits, own) for own in (best, hoped)))
        for shorter in (1 / 2, 1 / 2, 0, None):
            amounts = best.amounts + shares * step
            clip = yield from _applied(corrections, amounts, shown.clip.constraints)
            body = shown.with_clip(clip)
            real_cost, is_met = problem.costs(real := corrections.as_shown(amounts, body.world))
            broken = costs_of(limits, real) > 2 * allowed + _BROKEN
            if real_cost < cost and not broken.any():
                best, cost, shown = real, real_cost, body
            if best is real or shorter is None:
                break
            # The step is shortened only where it fails, so that one bad frame spoils no long take.
            near = envelope(
                1.0 * (broken | ~broken.any()), int(motion.body.time_unit), motion.cyclic
            )
            shares *= 1 - (1 - shorter) * near[:, None]
        if best is not real or is_met or real_cost < _MET * hoped_cost:
            break
    return best.amounts, shown


def _applied(
    corrections: Corrections, amounts: Array, known: ConstraintOffsets | None
) -> Steps[Clip]:
    clip = replace(corrections.motion.clip, constraints=known)
    return part(evaluated(corrections.applied(amounts, clip, np.arange(len(clip.skeleton)))), 0, 0)


def _descended(
    problem: _Problem, now: Trial, cost: float, evaluated_as: Clip, spacings: Array
) -> Steps[tuple[Trial, float]]:
    """Take Gauss-Newton steps from `now`, and return the best trial and its cost.

    Coarse steps are cheap and do the bulk. Finer ones follow until the terms are met.
    """
    corrections, motion, knees = problem.corrections, problem.corrections.motion, now.knees
    every, stage = problem.contacts + problem.limits + problem.efforts, Stages(*1 / spacings)
    # Only what leads to these points is posed, which is much quicker.
    needed = corrections.unknowns.joints, knees.points, *knees.ends, *(own.points for own in every)
    clip = replace(motion.clip, constraints=evaluated_as.constraints)
    chains = pruned(clip, np.concatenate(needed))
    for spacing in spacings:
        spline = Spline.over(len(motion) - 1, spacing * motion.body.time_unit, motion.cyclic)
        equations = normal_equations(corrections, every, now, spline)
        coefficients = yield from stage(spline.solve(equations, now.amounts.shape[1]))
        step, before = spline.evaluate(coefficients, np.arange(len(motion))), cost
        for share in _SHARES:
            tried = corrections.trial(now.amounts + share * step, knees, *chains)
            lower, is_met = problem.costs(tried)
            if lower < cost:
                now, cost = tried, lower
                break
        if spacing < _SPACINGS[0] and cost > (1 / 2 if is_met else 1 - _LITTLE) * before:
            break
    return now, cost
