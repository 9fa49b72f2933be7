from itertools import pairwise, permutations
from math import gcd

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from liesrv import core
from liesrv.core import RN, SE3, SO3, InputError
from liesrv.core.shape import closing, time_warping
from liesrv.core.shape.metric import l2_distance
from numpy.testing import assert_allclose

GROUPS = pytest.mark.parametrize(("group", "size"), [(SO3, 3), (SE3, 6), (RN, 2)])
SEEDS = st.integers(0, 10_000)


def wavy(group, size, seed, times, joints=2):
    rng = np.random.default_rng(seed)
    waves = rng.normal(0, 0.4, (4, joints, size)), rng.uniform(0, 6, (4, joints, size))
    phases = np.multiply.outer(times, np.arange(2, 10, 2))[..., None, None] + waves[1]
    return group.exp((waves[0] * np.sin(phases)).sum(axis=1))


def even(count):
    return np.linspace(0, 1, count)


def uneven(seed, count):
    times = np.cumsum(np.random.default_rng(seed).uniform(0.2, 1, count))
    return (times - times[0]) / np.ptp(times)


@GROUPS
@settings(max_examples=20)
@given(SEEDS)
def test_transform_round_trips_on_any_grid(group, size, seed):
    times = uneven(seed, 30)
    curve = wavy(group, size, seed, times)
    assert_allclose(core.inverse_srvt(core.srvt(curve, times), curve[0], times), curve, atol=1e-9)


@GROUPS
@settings(max_examples=20)
@given(SEEDS)
def test_transform_ignores_right_translation(group, size, seed):
    curve, shift = wavy(group, size, seed, even(20)), wavy(group, size, seed + 1, even(1))
    assert_allclose(core.srvt(group.compose(curve, shift)), core.srvt(curve), atol=1e-8)


@GROUPS
@settings(max_examples=20)
@given(SEEDS)
def test_transform_is_equivariant_under_reparametrisation(group, size, seed):
    curve, fine = wavy(group, size, seed, even(21)), uneven(seed, 41)
    warped = core.resample(curve, even(41))  # c(phi(t)), where phi takes `fine` to even times
    slope = np.diff(even(41)) / np.diff(fine)
    expected = np.repeat(core.srvt(curve), 2, axis=0) * np.sqrt(slope)[:, None, None]
    assert_allclose(core.srvt(warped, fine), expected, atol=1e-8)


def test_the_norm_is_one_over_all_joints():
    curve = SO3.exp(even(11)[:, None, None] * np.array([[0.3, 0, 0], [0, 0.4, 0]]))
    assert_allclose(
        core.srvt(curve)[3], np.array([[0.3, 0, 0], [0, 0.4, 0]]) / np.sqrt(0.5), atol=1e-12
    )


@GROUPS
def test_metric_is_the_pullback_of_l2(group, size):
    curve = wavy(group, size, 1, even(25))
    v, w = (wavy(RN, size, seed, even(25)) for seed in (2, 3))
    dv, dw = (
        (core.srvt(group.moved(curve, 1e-6 * f)) - core.srvt(group.moved(curve, -1e-6 * f))) / 2e-6
        for f in (v, w)
    )
    assert core.elastic_metric(curve, v, w) == pytest.approx((dv * dw).sum() / 24, rel=1e-6)


@GROUPS
def test_gradient_agrees_with_finite_differences(group, size):
    times = uneven(0, 20)
    q = core.srvt(wavy(group, size, 4, times), times)
    f = np.random.default_rng(0).normal(size=q.shape)
    slope = (
        closing.functional(q + 1e-6 * f, group, times)
        - closing.functional(q - 1e-6 * f, group, times)
    ) / 2e-6
    gradient = closing.gradient(q, group, times)
    assert np.einsum("t,tjk,tjk", np.diff(times), gradient, f) == pytest.approx(slope, rel=1e-6)
    if group is SO3:
        assert_allclose(closing.rotation_gradient(q, times), gradient, atol=1e-10)


@GROUPS
def test_the_flow_closes_step_by_step(group, size):
    curve = wavy(group, size, 5, even(40))
    closed = [core.close(curve, iterations=count) for count in (0, 1, 2, 5, None)]
    gaps = [np.linalg.norm(group.between(c[-1], c[0])) for c in closed]
    assert_allclose(closed[0], curve, atol=1e-10)
    assert_allclose(closed[-1][0], curve[0])
    assert all(later < earlier for earlier, later in pairwise(gaps[:4]))
    assert gaps[-1] < 1e-7


def test_still_joints_and_still_stretches_give_no_nan():
    curve = wavy(SO3, 3, 6, np.clip(even(30), 0.2, 0.8), joints=3)
    curve[:, 1] = curve[0, 1]
    still = np.tile(curve[:1], (12, 1, 1, 1))
    assert np.abs(core.srvt(still)).max() < 1e-6
    assert_allclose(core.close(curve)[:, 1], curve[:, 1], atol=1e-9)
    assert_allclose(core.close(still), still, atol=1e-9)
    assert np.isfinite(core.interpolate(curve, still)).all()
    assert core.distance(still, still) == pytest.approx(0, abs=1e-6)


def all_paths(n, m, limit):
    if (n, m) == (0, 0):
        yield [(0, 0)]
    for down in range(1, min(n, limit) + 1):
        for across in range(1, min(m, limit) + 1):
            if gcd(down, across) == 1:
                yield from ([*path, (n, m)] for path in all_paths(n - down, m - across, limit))


def cost_of(a, b, nodes):
    """|a - b(g) sqrt(g')|^2, by the L2 distance on the warped grid."""
    rows, columns = np.array(nodes, float).T
    grid = np.union1d(rows, np.interp(np.arange(len(b) + 1), columns, rows)).round(12)
    grid = np.unique(grid)
    at = np.interp(grid, rows, columns)
    warped = b[((at[1:] + at[:-1]) / 2).astype(int)] * np.sqrt(np.diff(at) / np.diff(grid))[:, None]
    return l2_distance(a, warped, np.arange(len(a) + 1), grid) ** 2


@pytest.mark.parametrize(
    ("n", "m", "limit"), [(5, 5, 2), (7, 6, 3), (5, 8, 4), (7, 7, 4), (1, 1, 4)]
)
def test_time_warping_agrees_with_brute_force(n, m, limit):
    rng = np.random.default_rng(n + m)
    a, b = rng.normal(size=(n, 3)), rng.normal(size=(m, 3))
    least = min(cost_of(a, b, nodes) for nodes in all_paths(n, m, limit))
    path = time_warping.best_path(a, b, limit)
    assert cost_of(a, b, path.nodes) == pytest.approx(least)
    assert (a**2).sum() + (b**2).sum() - 2 * path.gain == pytest.approx(least)


@pytest.mark.parametrize("frames", [120, 1500])
def test_align_finds_a_known_warp(frames):
    warp = even(frames) + 0.1 * np.sin(2 * np.pi * even(frames))
    a, b = wavy(SO3, 3, 7, warp), wavy(SO3, 3, 7, even(frames - 17))
    assert np.abs(core.align(a, b) - warp).max() < 0.012
    assert core.distance(a, b) < 0.2 * core.distance(a, b, reparametrise=False)


def test_the_band_loses_little_against_the_full_table():
    a, b = (
        core.srvt(wavy(SO3, 3, 8, 6 * even(n) ** p)).reshape(n - 1, -1)
        for n, p in ((900, 1), (1100, 1.2))
    )
    assert (
        time_warping.best_path(a, b).gain
        > 0.999 * time_warping.best_path(a, b, exhaustive=True).gain
    )


def test_free_ends_find_a_part():
    whole = np.random.default_rng(0).normal(size=(130, 40))
    path = time_warping.best_path(whole[70:110], whole, free_start=True, free_end=True)
    assert_allclose(path.nodes[[0, -1]], [[0, 70], [40, 110]])


def test_very_different_lengths_still_align():
    a, b = wavy(SO3, 3, 9, even(12)), wavy(SO3, 3, 9, even(200))
    assert np.abs(core.align(a, b) - even(12)).max() < 0.05


def test_distance_is_symmetric_and_zero_on_itself():
    a, b = wavy(SO3, 3, 1, even(40)), wavy(SO3, 3, 2, even(55))
    assert core.distance(a, a) == 0
    assert core.distance(a, b) == pytest.approx(core.distance(b, a))


@GROUPS
@pytest.mark.parametrize("reparametrise", [False, True])
def test_the_geodesic_ends_in_its_curves(group, size, reparametrise):
    a, b = wavy(group, size, 1, even(30)), wavy(group, size, 2, even(44))
    assert_allclose(core.interpolate(a, b, 0, reparametrise=reparametrise), a, atol=1e-8)
    assert_allclose(core.interpolate(a, b, 1, reparametrise=reparametrise), b, atol=1e-8)


def test_the_geodesic_is_a_straight_line_of_transforms():
    a, b = wavy(SO3, 3, 1, even(30)), wavy(SO3, 3, 2, even(30))
    between = core.interpolate(a, b, 0.25, reparametrise=False)
    assert_allclose(core.srvt(between), 0.75 * core.srvt(a) + 0.25 * core.srvt(b), atol=1e-8)
    assert_allclose(SO3.between(between[0], a[0]), 0.25 * SO3.between(b[0], a[0]), atol=1e-9)


def test_karcher_mean_is_central_in_any_order():
    curves = [wavy(SO3, 3, seed, even(30 + 5 * seed)) for seed in range(3)]
    mean = core.karcher_mean(curves)
    for order in permutations(curves):
        assert_allclose(core.karcher_mean(order), mean, atol=1e-8)
    spread = [
        sum(core.distance(centre, curve) ** 2 for curve in curves) for centre in (mean, *curves)
    ]
    assert spread[0] < 0.8 * min(spread[1:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda c: core.srvt(c[:1]), "2 or more frames"),
        (lambda c: core.srvt(c * np.nan), "NaN"),
        (lambda c: core.srvt(c, np.zeros(len(c))), "increasing"),
        (lambda c: core.align(c, c[:, :1]), "different groups"),
        (lambda c: core.align(c, c, slope_limit=0), "slope limit"),
        (lambda c: core.interpolate(c, c, 1.5), "from 0 to 1"),
        (lambda c: core.karcher_mean([c, c], [1]), "one weight for each"),
    ],
)
def test_bad_curves_are_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call(wavy(SO3, 3, 0, even(9)))
