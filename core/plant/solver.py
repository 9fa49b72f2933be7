"""The smallest smooth correction that keeps planted points planted. Loops and blends share it.

The joints between the root and the planted points are corrected by Gauss-Newton steps on ever finer
cubic splines. "Smallest" is measured as how far the body moves in the world.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Array, apply, norm, transposed
from ..clip.clip import Clip
from ..clip.kinematics import world_of
from ..clip.root import yawed
from ..clip.size import STILL
from ..lie import quaternion
from ..motion.body import Body
from ..motion.joint_ranges import JointRanges
from ..steps import Stages, Steps
from .easing import eased_into_range
from .equations import Freedoms, Goal, normal_equations
from .reach import Reach
from .spline import Spline
from .touch_up import touch_ups

KNOT_SPACINGS = (1.0, 0.55, 0.4)  # beats; coarse steps are cheap, and do the bulk
_SHORTEST_LEVER = 0.03  # sizes: turning a joint nearer to a point than this hardly moves it
_EVERY_FRAME = 1.5  # frames between knots, under which a spline leaves nothing to touch up
_PIN = 1e6  # far above every other weight
_POSITIONS = 0.02  # sizes that a joint must shift in the source to be shifted by us


def solve(
    clip: Clip,
    body: Body,
    ranges: JointRanges,
    goal: Goal,
    freedoms: Freedoms,
    turn: float | None,
    spacings: Sequence[float],
) -> Steps[Clip]:
    """`clip`, corrected towards `goal`. A loop gives its `turn` in a cycle, and stays a loop."""
    stage = Stages(*(1 / spacing for spacing in spacings))
    for spacing in spacings:
        spline = Spline.over(len(clip) - 1, spacing * body.time_unit, turn is not None)
        systems = normal_equations(clip, body, ranges, goal, freedoms, spline)
        if any(goal.pinned):
            systems = _with_pinned_ends(systems, spline, goal.pinned, len(freedoms.joints))
        step = yield from stage(spline.solve(systems, len(freedoms.joints)))
        if np.abs(step).max() < STILL / 10:
            break
        clip = _corrected(clip, body, freedoms, spline.evaluate(step, np.arange(len(clip))))
    if not goal.exact or spacings[-1] * body.time_unit < _EVERY_FRAME:
        return clip
    clip = eased_into_range(clip, ranges, body.time_unit, turn is not None)
    yield 1.0
    return _corrected(clip, body, freedoms, touch_ups(clip, body, ranges, goal, freedoms, turn))


def _with_pinned_ends(
    systems: Iterator[Array], spline: Spline, pinned: tuple[int, int], width: int
) -> Iterator[Array]:
    """The systems, with no correction allowed on the first frames and the last."""
    ends = {
        0: np.arange(pinned[0]),
        spline.spans - 1: spline.samples[-1, -1] - np.arange(pinned[1]),
    }
    for span, system in enumerate(systems):
        if span in ends:
            basis = spline.basis(np.array(span), ends[span])
            system[:, :-1] += _PIN * np.kron(basis.T @ basis, np.eye(width))
        yield system


def freedoms_of(
    clip: Clip, body: Body, ranges: JointRanges, points: Array, reach: Reach, loop_turn: float
) -> Freedoms:
    """The turns and translations that move `points`, or bring them within reach."""
    skeleton = clip.skeleton
    moves = skeleton.carries[:, points]
    usable = ~skeleton.below[:, body.hips]  # what is above the hips belongs to the root motion
    usable[body.hips] = True
    levers = norm(body.character.pose[points] - body.character.pose[: len(skeleton), None])
    turning = usable & (moves & (levers > _SHORTEST_LEVER * body.size)).any(axis=1)
    shifting = np.ptp(clip.translations, axis=0).max(axis=1) > _POSITIONS * body.size
    shifting[[body.hips, *body.root_joints, *reach.ends]] = True
    shifting &= usable
    if not skeleton.can_shift[body.hips].any():
        shifting[body.root_joints[0]] = True
    shifting &= moves.any(axis=1) | skeleton.carries[:, reach.bases].any(axis=1)
    if skeleton.evaluation:
        turning &= skeleton.evaluation.turn_holds[:, points].all(axis=1)
        shifting &= skeleton.evaluation.shift_holds[:, points].all(axis=1)
    turn_joints, columns = np.nonzero(ranges.free & turning[:, None])
    shift_joints, channels = np.nonzero(skeleton.can_shift & shifting[:, None])

    axes = np.eye(3)[channels]
    directions = np.broadcast_to(axes, (len(clip), *axes.shape))
    if loop_turn:
        # A root's axes turn with the loop, so that a periodic correction joins up in the world.
        first = clip.at_frames(slice(1))
        own = quaternion.to_matrix(first.wxyz[0, shift_joints])
        to_world = world_of(first).rotations[0, shift_joints] @ transposed(own)
        turned = yawed(apply(to_world, axes)[None], np.linspace(0, loop_turn, len(clip)))
        turned = apply(transposed(to_world), turned) * skeleton.can_shift[shift_joints]
        directions = np.where(np.isin(shift_joints, body.root_joints)[:, None], turned, axes)
    joints = np.concatenate([turn_joints, shift_joints])
    mass = body.mass * (~skeleton.skin.vertices)
    mass[reach.ends] += reach.knees @ mass  # a foot control drags its leg along
    return Freedoms(joints, ranges.axes[turn_joints, :, columns], columns, directions, mass, reach)


def _corrected(clip: Clip, body: Body, freedoms: Freedoms, amounts: Array) -> Clip:
    """The clip, moved by `amounts` (frames, unknowns)."""
    turns, wxyz, translations = len(freedoms.axes), clip.wxyz.copy(), clip.translations.copy()
    joints, owner = np.unique(freedoms.joints[:turns], return_inverse=True)
    spread = np.zeros((turns, len(joints), 3))
    spread[np.arange(turns), owner] = freedoms.axes
    vectors = np.tensordot(amounts[:, :turns], spread, axes=1)
    wxyz[:, joints] = quaternion.multiply(wxyz[:, joints], quaternion.exp(vectors))
    for i, joint in enumerate(freedoms.joints[turns:]):
        translations[:, joint] += (
            body.size * amounts[:, turns + i, None] * freedoms.directions[:, i]
        )
    return replace(clip, wxyz=wxyz, translations=translations)
