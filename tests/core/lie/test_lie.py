import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from liesrv.core.lie import RN, SE3, SO3, WXYZ, euler, group_of, quaternion, so3
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

GROUPS = pytest.mark.parametrize(("group", "size"), [(SO3, 3), (SE3, 6), (RN, 4), (WXYZ, 3)])
VECTORS = arrays(float, (3, 2, 6), elements=st.floats(-1.7, 1.7))
ORDERS = ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"]


@pytest.mark.parametrize(
    "angle", [0, 1e-12, 1e-6, 1e-2, 1, 2.09, 2.97, np.pi - 1e-6, np.pi - 1e-12, np.pi]
)
def test_so3_agrees_with_scipy(angle):
    axes = np.vstack([np.eye(3), np.random.default_rng(0).normal(size=(50, 3))])
    vectors = angle * axes / np.linalg.norm(axes, axis=1, keepdims=True)
    matrices = Rotation.from_rotvec(vectors).as_matrix()
    assert_allclose(SO3.exp(vectors), matrices, atol=1e-14)
    logs = SO3.log(matrices)
    if angle == np.pi:
        logs *= np.sign((logs * vectors).sum(axis=1, keepdims=True))
    assert_allclose(logs, vectors, rtol=1e-9, atol=angle * 1e-13)


@pytest.mark.parametrize("angle", [0, 1e-9, 9e-3, 1.1e-2, 1, np.pi - 1e-7])
def test_se3_agrees_with_the_matrix_exponential(angle):
    vector = np.array([0.6 * angle, 0, 0.8 * angle, 1, -2, 3])
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = so3.hat(vector[:3]), vector[3:]
    assert_allclose(SE3.exp(vector), expm(generator), atol=1e-11)
    assert_allclose(SE3.log(expm(generator)), vector, atol=1e-10)


@GROUPS
@given(VECTORS)
def test_group_laws(group, size, vectors):
    u = vectors[..., :size]
    a, b, c = group.exp(u)
    compose = group.compose
    assert_allclose(compose(compose(a, b), c), compose(a, compose(b, c)), atol=1e-12)
    assert_allclose(compose(a, group.inverse(a)), group.exp(0 * u[0]), atol=1e-12)
    assert_allclose(group.log(a), u[0], atol=1e-10)
    carried = (group.adjoint(a) @ u[1][..., None])[..., 0]
    assert_allclose(group.exp(carried), compose(compose(a, b), group.inverse(a)), atol=1e-10)


@GROUPS
@given(VECTORS)
def test_dexp_is_the_right_tangent_of_exp(group, size, vectors):
    u, v, _ = vectors[..., :size]
    slope = group.between(group.exp(u + 1e-6 * v), group.exp(u - 1e-6 * v)) / 2e-6
    assert_allclose((group.dexp(u) @ v[..., None])[..., 0], slope, atol=1e-7)


def test_the_group_is_told_from_the_array():
    vectors = np.random.default_rng(0).normal(size=(5, 3, 6))
    assert group_of(SO3.exp(vectors[..., :3])) is SO3
    assert group_of(SE3.exp(vectors)) is SE3
    assert group_of(vectors[..., :3]) is RN


@pytest.mark.parametrize("order", ORDERS)
def test_euler_angles_agree_with_scipy_and_round_trip(order):
    angles = np.random.default_rng(1).uniform(-4, 4, (200, 3))
    expected = Rotation.from_euler(order.lower(), angles[:, ["XYZ".index(a) for a in order]])
    wxyz = euler.to_quaternion(angles, order)
    assert_allclose(quaternion.to_matrix(wxyz), expected.as_matrix(), atol=1e-12)
    back = euler.to_quaternion(euler.from_quaternion(wxyz, order), order)
    assert quaternion.angle(back, wxyz).max() < 1e-9


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("axis", range(3))
def test_a_spin_stays_on_its_axis_through_gimbal_lock(order, axis):
    angles = np.outer(np.linspace(0, 4 * np.pi, 49), np.eye(3)[axis])
    assert_allclose(
        euler.from_quaternion(euler.to_quaternion(angles, order), order), angles, atol=1e-7
    )


def test_the_mean_of_rotations_has_no_pull_left():
    rotations = list(quaternion.exp(np.random.default_rng(2).normal(0, 0.5, (3, 7, 3))))
    weights = [np.array(w) for w in (0.2, 0.3, 0.5)]
    mean = quaternion.mean([rotations[0], -rotations[1], rotations[2]], weights)
    pull = sum(w * quaternion.between(q, mean) for w, q in zip(weights, rotations, strict=True))
    assert np.abs(pull).max() < 1e-6


def test_a_rotation_vector_may_be_a_list():
    assert_allclose(SO3.exp([0, 0, np.pi / 2]), [[0, -1, 0], [1, 0, 0], [0, 0, 1]], atol=1e-12)
