import numpy as np
import pytest
from liesrv.core.solver.spline import Spline
from liesrv.core.steps import finish
from numpy.testing import assert_allclose


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("steps", [3, 4, 23, 90])
def test_the_banded_solver_agrees_with_a_dense_one(periodic, steps):
    spline, width, rng = Spline.over(steps, 2.3, periodic), 2, np.random.default_rng(0)
    count = spline.spans + 3 * (not periodic)
    dense, systems = np.zeros((count * width, count * width + 1)), []
    for span in range(spline.spans):
        rows = rng.normal(size=(12, 4 * width + 1))
        systems.append(rows[:, :-1].T @ rows)
        own = np.arange(span * width, (span + 4) * width) % (count * width)
        np.add.at(dense, (own[:, None], np.append(own, -1)), systems[-1])
    expected = np.linalg.solve(dense[:, :-1], dense[:, -1]).reshape(count, width)
    assert_allclose(finish(spline.solve(systems, width))[:count], expected, atol=1e-9)


@pytest.mark.parametrize("periodic", [False, True])
def test_rounding_does_not_grow_along_a_stiff_spline(periodic):
    spline, width, rng = Spline.over(2000, 2, periodic), 6, np.random.default_rng(0)
    wanted, basis, systems = rng.normal(size=width), spline.at_samples[0], []
    for span in range(spline.spans):
        mixing = np.eye(width) + 0.3 * rng.normal(size=(width, width))
        rows = np.kron(np.vstack([30 * np.diff(basis[span], axis=0), basis[span] / 30]), mixing)
        systems.append(rows.T @ np.column_stack([rows, rows @ np.tile(wanted, 4)]))
    assert np.abs(finish(spline.solve(systems, width)) - wanted).max() < 1e-5
