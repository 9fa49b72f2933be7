"""Plant Feet: takes the slide out of a take."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, blurred, norm
from ..clip.clip import Clip
from ..clip.kinematics import World
from ..clip.result import Result
from ..clip.root import LEVEL, UP
from ..clip.size import STILL
from ..motion.contacts import Contacts
from ..motion.ends import is_loop, is_on_a_treadmill, move_between_ends
from ..motion.feet import contact_names
from ..motion.ground import has_fixed_hips
from ..motion.motion import Motion, bake, reading_notes
from ..motion.slide import slide_figures
from ..options import PlantOptions
from ..reports import PlantReport
from ..steps import Steps, part
from .equations import Goal
from .footing import even_slip, footing, mean_slip, meant_slides, moved_back
from .footsteps import footsteps_of, with_footstep_markers
from .harm import strays_of
from .planting import Planted, Task, left_alone_notes, plant
from .scope import Scope, scope_of

_SPACINGS = (0.5, 0.35)  # beats between knots; slide is finer than what a seam adds
_ANCHOR = 1e3  # far above the weight of the body's displacement
_GOOD_ENOUGH = 0.15  # of the slide
_CALMER = 8
_NO_CONTACTS = "No foot has a contact to hold in these frames, so nothing was changed"
_FLOATS = 0.02  # sizes


@dataclass(frozen=True)
class _Plan:
    motion: Motion  # with the travel that it is to have
    stances: Contacts
    ground: Array  # (frames - 1, 3): how the floor moves under it
    notes: list[str]


def plant_feet(take: Clip, options: PlantOptions) -> Steps[Result[PlantReport]]:
    scope = scope_of(take, options)
    motion, notes = _on_the_ground(scope)
    plan = _plan(scope, motion, options)
    plan = replace(plan, notes=[*notes, *plan.notes])
    yield 0.1
    if not (plan.stances.down & scope.steps).any():
        why = [_NO_CONTACTS] * bool(plan.stances.feet)
        same = Planted(scope.motion.clip, scope.motion.body.world, (*why,))
        return _result(scope, plan, None, same, options)
    goal = _goal(scope, plan, options.keep)
    planted = yield from part(_planted(scope, plan.motion, goal), 0.1, 1)
    return _result(scope, plan, goal, planted, options)


def planted_loop(loop: Motion, stances: Contacts, of_a_set: bool) -> Steps[Planted]:
    """A loop that other work has left sliding, with its path kept."""
    scope = Scope(loop.clip, loop, 0, 0, len(loop.clip) - 1, True, [])
    if not stances.down.any():
        return Planted(loop.clip, loop.body.world)
    ground = np.zeros_like(stances.ground.drift)
    if is_on_a_treadmill(loop):
        ground = even_slip(stances, loop.body)
    # Touch-ups suit one loop alone, and a walk and a run mix worse with them.
    goal = replace(footing(loop, stances, ground, on_one_floor=of_a_set), exact=not of_a_set)
    return (yield from _planted(scope, loop, goal))


def _on_the_ground(scope: Scope) -> tuple[Motion, list[str]]:
    """If the hips never rise or fall, they are moved to keep the feet on one floor. Also notes."""
    motion, body = scope.motion, scope.motion.body
    heights = motion.contacts.ground.heights
    if not (
        has_fixed_hips(body) and motion.contacts.feet and np.ptp(heights) > _FLOATS * body.size
    ):
        return motion, []
    said = f"The hips of {motion.clip.name} keep to one height"
    if motion.root_joint() is None or not scope.steps.all():
        advice = "Plant all of it, with a location channel on the hips,"
        return motion, [f"{said}, so its feet float. {advice} to put it on the floor"]
    around = len(heights) - 1 if scope.periodic else 0  # a loop is blurred across its seam
    repeated = np.concatenate([heights[:around], heights, heights[1 : around + 1]])
    lifts = heights.min() - blurred(repeated, body.time_unit / 3)[around : around + len(heights)]
    root = replace(motion.root, places=motion.root.places + np.outer(lifts, UP))
    level = replace(
        motion.contacts, ground=replace(motion.contacts.ground, heights=heights + lifts)
    )
    lowered = replace(bake(motion, root), kept_contacts=level)
    return lowered, [f"{said}, so they were lowered to keep its feet on the floor"]


def _plan(scope: Scope, motion: Motion, options: PlantOptions) -> _Plan:
    found = motion.contacts
    still = np.zeros_like(found.ground.drift)
    if not (found.down & scope.steps).any():
        return _Plan(motion, found, still, [])
    # A contact that the animator has set is held, however far it slides.
    meant = meant_slides(found, motion.body, options.max_slide)
    meant &= [foot.name not in motion.clip.stances for foot in found.feet]
    stances = replace(found, down=found.down & ~meant)
    notes = _meant_notes(motion.clip, found, meant & scope.steps)
    slip = mean_slip(stances, motion.body, meant, even=scope.periodic and is_loop(motion))
    if options.keep == "steps":
        if scope.last < len(slip):
            notes.append("The frames after the range were moved along with its end")
        return _Plan(*moved_back(motion, stances, slip * scope.steps), still, notes)
    if is_on_a_treadmill(motion):
        notes.append(
            f"{motion.clip.name} stays on the spot, so its feet keep to a moving floor. "
            "Keep Steps (--keep steps) gives it travel"
        )
        return _Plan(motion, stances, slip, notes)
    return _Plan(motion, stances, still, notes)


def _meant_notes(clip: Clip, stances: Contacts, meant: Array) -> list[str]:
    if not meant.any():
        return []
    names = [foot.name for foot, own in zip(stances.feet, meant.T, strict=True) if own.any()]
    return [
        f"The long slide of {', '.join(names)} from frame {clip.label(meant.any(axis=1).argmax())} "
        "was taken as meant. Raise Max Slide (--max-slide) to plant it"
    ]


def _goal(scope: Scope, plan: _Plan, keep: str) -> Goal:
    goal = replace(footing(plan.motion, plan.stances, plan.ground), pinned=scope.pinned)
    if keep == "steps" or scope.periodic:
        return goal
    anchors = np.zeros(len(plan.motion.clip))
    anchors[[0, -1]] = _ANCHOR
    return replace(goal, anchors=anchors)


def _planted(scope: Scope, motion: Motion, goal: Goal) -> Steps[Planted]:
    """The whole clip, with the range corrected."""
    clip, body, frames = motion.clip, motion.body, slice(scope.first, scope.last + 1)
    asked = clip.cut(scope.first, scope.last)
    free = Planted(asked, World(body.world.rotations[frames], body.world.points[frames]))
    cycle = move_between_ends(motion) if scope.periodic else None
    on_the_floor = replace(body.world, points=goal.reference)
    task = Task(body, motion.ranges, [body.world, on_the_floor], cycle, _SPACINGS)
    done = yield from _firmly_or_calmly(free, task, goal.cut(scope.first, scope.last))
    wxyz, translations, points = (
        clip.wxyz.copy(),
        clip.translations.copy(),
        body.world.points.copy(),
    )
    skipped, spared = (min(count, 1) for count in goal.pinned)  # a pinned end keeps its very keys
    own = np.arange(skipped, len(asked) - spared)
    wxyz[scope.first + own], translations[scope.first + own] = (
        done.clip.wxyz[own],
        done.clip.translations[own],
    )
    points[frames] = done.world.points
    notes = *done.notes, *left_alone_notes(free, body, [scope.motion.contacts])
    world = done.world if len(asked) == len(clip) else replace(body.world, points=points)
    constraints = done.clip.constraints if len(asked) == len(clip) else clip.constraints
    return Planted(
        replace(clip, wxyz=wxyz, translations=translations, constraints=constraints), world, notes
    )


def _firmly_or_calmly(free: Planted, task: Task, goal: Goal) -> Steps[Planted]:
    """Where a firm hold jolts and must be eased off, a smoother one may leave less slide."""

    def slip(each: Planted) -> float:
        return float(strays_of(each.world, goal).sum())

    firm = yield from part(plant(free.clip, free, task, goal), 0, 0.8)
    if not firm.notes or slip(firm) < _GOOD_ENOUGH * slip(free):
        return firm
    calm = yield from part(
        plant(free.clip, free, task, replace(goal, calm=_CALMER * goal.calm)), 0.8, 1
    )
    return min(firm, calm, key=slip)


def _result(
    scope: Scope, plan: _Plan, goal: Goal | None, planted: Planted, options: PlantOptions
) -> Result[PlantReport]:
    take, body = scope.take, plan.motion.body
    clip = scope.as_take(replace(planted.clip, stances=plan.stances.by_frame))
    cyclic = len(scope.motion.clip) == len(take) and is_loop(scope.motion)
    changed = scope.skipped + scope.first, min(scope.skipped + scope.last, len(take) - 1)
    ends, within = clip.translations[[0, -1]], slice(scope.first, scope.last)
    path = planted.world.points[:, body.hips] * LEVEL
    report = PlantReport(
        frames=len(clip),
        seconds=clip.seconds,
        start=take.label(changed[0]),
        end=take.label(changed[1]),
        keep=options.keep,
        travel=float(norm(path[-1] - path[0])),
        cyclic=cyclic,
        footsteps=footsteps_of(clip, cyclic),
        before=slide_figures(body, scope.motion.body.world, take.frame_time, within),
        after=slide_figures(body, planted.world, take.frame_time, within),
        contact_bones=contact_names(clip.skeleton, body, goal.points, goal.firmness)
        if goal
        else (),
        notes=(*scope.notes, *plan.notes, *planted.notes, *reading_notes([plan.motion])),
    )
    return Result(
        with_footstep_markers(clip, options.markers),
        report,
        take.labels(np.arange(len(take)))[:, None],
        cyclic,
        (*body.root_joints, *np.flatnonzero(norm(ends[1] - ends[0]) > STILL * body.size).tolist()),
        body.size,
        turns=cyclic and move_between_ends(plan.motion).turns,
        first_frame=round(take.first_frame),
        changed=changed,
        own_seam=True,
    )
