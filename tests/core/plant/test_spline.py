import numpy as np
import pytest
from liesrv.core.plant.spline import Spline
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
