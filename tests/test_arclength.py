"""The continuation driver, on curves that are known in closed form."""

import numpy as np
import pytest
from scipy import sparse

from lib.continuation import Problem, axis, correct, follow, follow_both_ways


class Ellipse(Problem):
    def __init__(self, width=1.0):
        self.width = width

    def linearize(self, u):
        x, p = u
        return np.array([(x / self.width) ** 2 + p**2 - 1]), np.array([[2 * x / self.width**2, 2 * p]])

    def tests(self, point):
        return {"fold": point.u[0]}


class Line(Problem):
    def __init__(self, test):
        self.test = test

    def linearize(self, u):
        return u[:1], np.array([[1.0, 0.0]])

    def tests(self, point):
        return {"zero": self.test(point.u[1])}


class Hyperbola(Problem):
    """x p = gap: two curves that all but cross."""

    def __init__(self, gap):
        self.gap = gap

    def linearize(self, u):
        return np.array([u[0] * u[1] - self.gap]), u[None, ::-1]


class Bratu(Problem):
    """x'' + p exp(x) = 0 with x = 0 at both ends of the unit interval, as a sparse problem."""

    n = 400
    second = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], shape=(n, n)) * (n + 1) ** 2

    def linearize(self, u):
        x, p = u[:-1], u[-1]
        jacobian = sparse.hstack((self.second + sparse.diags(p * np.exp(x)), np.exp(x)[:, None]))
        return self.second @ x + p * np.exp(x), jacobian

    def scales(self, u):
        return np.append(np.full(self.n, np.sqrt(self.n)), 3.0)

    def tests(self, point):
        return {"fold": point.tangent[-1]}

    def stop(self, point):
        return "tall" if point.u[:-1].max() > 3 else None


@pytest.mark.parametrize("width", [1.0, 1e-2])
def test_a_loop_is_followed_once_however_thin(width):
    curve = follow_both_ways(correct(Ellipse(width), np.array([width, 0.1]), axis(2)))
    assert curve.ends == ("closed", "closed")
    assert [event.point.u[1] for event in curve.events] == pytest.approx([1, -1], abs=1e-12)


def test_a_curve_ends_exactly_on_its_bounds():
    curve = follow_both_ways(correct(Ellipse(), np.array([1.0, 0.1]), axis(2)), {1: (-0.6, 0.8)})
    assert curve.ends == ("boundary", "boundary")
    assert curve.u[[0, -1]] == pytest.approx(np.array([[0.8, -0.6], [0.6, 0.8]]), abs=1e-9)
    assert curve.passes(np.array([np.cos(0.3), np.sin(0.3)]))
    assert not curve.passes(np.array([-np.cos(0.3), np.sin(0.3)]))


@pytest.mark.parametrize("gap", [0.05, 1e-4])
def test_two_zeros_within_one_step_are_told_apart(gap):
    line = Line(lambda p: (p - 2.03) * (p - 2.03 - gap) * np.exp(p))
    curve = follow(correct(line, np.zeros(2), axis(2)), {1: (0, 4)}, max_step=0.5)
    assert [event.point.u[1] for event in curve.events] == pytest.approx([2.03, 2.03 + gap], abs=1e-9)


@pytest.mark.parametrize("offset", [-0.02, 0.02])
def test_a_zero_exactly_on_a_point_does_not_hide_its_neighbour(offset):
    def curve(test):
        return follow(correct(Line(test), np.zeros(2), axis(2)), {1: (0, 4)}, max_step=0.5)

    met = curve(lambda p: 1.0).u[8, 1]
    events = curve(lambda p: (p - met) * (p - met - offset)).events
    assert [event.point.u[1] for event in events] == pytest.approx(sorted([met, met + offset]), abs=1e-9)


def test_a_near_miss_is_no_zero():
    line = Line(lambda p: (p - 2.03) ** 2 + 1e-9)
    assert not follow(correct(line, np.zeros(2), axis(2)), {1: (0, 4)}).events


def test_a_step_does_not_jump_a_narrow_gap_but_passes_a_true_crossing():
    box = {0: (-1, 1), 1: (-1, 1)}
    for gap, last in ((1e-6, [-1, -1e-6]), (0.0, [0, 1])):
        curve = follow(correct(Hyperbola(gap), np.array([0.0, -1.0]), axis(2)), box)
        assert curve.u[-1] == pytest.approx(last, abs=1e-9)


def test_a_sparse_problem_finds_the_fold_of_bratu():
    curve = follow(correct(Bratu(), np.zeros(Bratu.n + 1), axis(Bratu.n + 1)))
    assert curve.ends[1] == "tall"
    assert [event.point.u[-1] for event in curve.events] == pytest.approx([3.513830719], abs=3e-5)


def test_a_curve_that_cannot_be_finished_says_so():
    class Broken(Line):
        def linearize(self, u):
            return u[:1] + (np.nan if u[1] > 1 else 0), np.array([[1.0, 0.0]])

    curve = follow(correct(Broken(np.exp), np.zeros(2), axis(2)))
    assert not curve.complete
    assert "stalled" in curve.ends[1]
    assert curve.u[-1, 1] == pytest.approx(1, abs=1e-5)
    assert "steps ran out" in follow(correct(Line(np.cos), np.zeros(2), axis(2)), max_steps=5).ends[1]
