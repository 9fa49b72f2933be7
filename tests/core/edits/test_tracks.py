"""An edit carries the root and the contacts along, so that they still describe its poses."""

import sys

import numpy as np
import pytest
from liesrv.core.clip.root import RootTransform
from liesrv.core.commands.common.takes import looped
from liesrv.core.edits.mirror import mirrored, sides_of
from liesrv.core.edits.mixing.mix import mixed
from liesrv.core.edits.mixing.sources import sources_of
from liesrv.core.edits.path import Route, bent_along
from liesrv.core.edits.placing import in_place, moved, travelling
from liesrv.core.edits.speed import at_speed
from liesrv.core.edits.timing import cut, retimed
from liesrv.core.solver import solve as solver
from liesrv.core.solver.terms import slips_of
from liesrv.core.steps import finish
from motions import analysed, blended, changed, run, synced, walk, with_travel


def with_itself_a_cycle_on(loop):
    frames = np.arange(len(loop))[:, None] + [0.0, len(loop) - 1]
    return mixed(sources_of([loop, loop], frames, cyclic=True), np.full(frames.shape, 0.5))


EDITS = {
    "cut past its end": lambda m: cut(m, 20, 150),
    "rolled and retimed": lambda m: retimed(m, np.linspace(9.5, 8.5 + len(m), 50)),
    "moved": lambda m: moved(m, RootTransform(np.array(2.0), np.array([3.0, 1, 0.5]))),
    "mirrored": lambda m: finish(mirrored(m, sides_of(m.body))),
    "mixed": with_itself_a_cycle_on,
    "faster": lambda m: at_speed(m, 1.3),
    "on a path": lambda m: bent_along(
        m, Route(np.array([[1.0, 1, 0], [4, 3, 0.2]]), "Path"), m.way
    ),
}


@pytest.mark.parametrize("turn", [0, 0.6])
@pytest.mark.parametrize("name", EDITS)
def test_the_tracks_are_those_that_a_new_analysis_finds(name, turn):
    loop = looped(analysed(walk(1, drift=0, turn=turn, fps=60)))
    before = loop.clip.wxyz.copy(), loop.root.places.copy()
    edited = finish(solver.solve(EDITS[name](loop)))
    found = analysed(edited.clip)
    assert np.abs(edited.root.places - found.root.places)[:, :2].max() < 0.03
    assert np.cos(edited.root.facing - found.root.facing).min() > np.cos(0.1)
    assert np.mean(edited.contacts.down == found.contacts.down) > 0.93
    assert (before[0] == loop.clip.wxyz).all() and (before[1] == loop.root.places).all()


def test_the_travel_of_a_loop_in_place_becomes_its_treadmill():
    loop = looped(analysed(walk(1, drift=0)))
    assert in_place(loop).speed == pytest.approx(loop.speed)
    assert slips_of(in_place(loop)).max() < 1e-6


def test_the_treadmill_of_a_cycle_on_the_spot_becomes_its_travel():
    loop = looped(analysed(with_travel(walk(1, drift=0), 0)))
    going = travelling(loop)
    assert not going.contacts.treadmill.any()
    assert going.speed == pytest.approx(loop.speed) == pytest.approx(1.2 / 1.1, rel=0.03)


@pytest.mark.parametrize(
    ("command", "results"),
    [
        (lambda *clips: blended(*clips, cyclic=True), 1),
        (changed, 1),
        (lambda *clips: synced(*clips, between=1), 3),
    ],
)
def test_each_take_is_analysed_once_and_each_result_solved_once(command, results):
    calls = {"detect": 0, "unknowns_of": 0}

    def count(frame, event, _):
        if event == "call" and frame.f_code.co_name in calls:
            calls[frame.f_code.co_name] += 1

    sys.setprofile(count)
    try:
        command(walk(3.2), run(3.2))
    finally:
        sys.setprofile(None)
    assert calls == {"detect": 2, "unknowns_of": results}
