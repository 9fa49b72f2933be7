"""The body that is read from bones and skin at rest."""

from itertools import product

import numpy as np
from numpy.testing import assert_allclose
from stage import addon


def test_rounding_does_not_choose_the_tip_of_a_boxy_head(api):
    heads = np.array([[0, 0, 0], [0, 0, 0], [0, 0, 1.0]])
    box = np.array(list(product((-0.3, 0.3), (-0.3, 0.3), (0.0, 1.0))))
    places, joints = np.concatenate([box, box + heads[2]]), np.repeat([1, 2], len(box))
    rest, deforms = np.tile(np.eye(4), (3, 1, 1)), np.array([False, True, True])
    rest[:, :3, 3] = heads
    tips, places_found = [], []
    for noise in np.random.default_rng(0).normal(0, 1e-7, (8, *places.shape)):
        mesh = addon("skin.meshes").rigid_vertices(places + noise, joints)
        found = addon("skin.anatomy").anatomy_of([-1, 0, 1], rest, np.ones(3), deforms, mesh)
        tips.append(found.points.places[0])
        places_found.append(found.points.places)
    assert_allclose(tips, [[0, 0, 2]] * 8, atol=1e-5)
    assert_allclose(places_found, [places_found[0]] * 8, atol=1e-5)
