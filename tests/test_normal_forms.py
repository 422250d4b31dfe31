"""Bifurcations planted in polynomial flows must come back at their place, with their coefficients."""

from math import perm

import numpy as np
import pytest

from lib.continuation.branching import all_branches
from lib.continuation.cycles import (
    branch_from_hopf,
    branch_through,
    cycle_near,
    cycles_at,
    infinite_period,
)
from lib.continuation.equilibria import Bifurcations, FixedPoints, bifurcation_curve
from lib.continuation.planar import Jet, PlanarFlow

ORIGIN = np.zeros(2)


class Polynomial(PlanarFlow):
    """Each component is given as {monomial in x, y and the parameters a, b: coefficient}."""

    def __init__(self, *components, odd=False):
        self.components = components
        self.centres = np.zeros((int(odd), 2))

    def derivatives(self, states, p, order):
        table = np.zeros((len(states), 2, order + 1, order + 1, 3))
        for c, component in enumerate(self.components):
            for monomial, coefficient in component.items():
                m, n, r, s = (monomial.count(name) for name in "xyab")
                a, b = p
                factors = [a**r * b**s, r * a ** max(r - 1, 0) * b**s, s * a**r * b ** max(s - 1, 0)]
                for i in range(min(m, order) + 1):
                    for j in range(min(n, order - i) + 1):
                        term = perm(m, i) * perm(n, j) * states[:, 0] ** (m - i) * states[:, 1] ** (n - j)
                        table[:, c, i, j] += coefficient * np.outer(term, factors)
        return table


class Pendulum(PlanarFlow):
    """y'' + b y' + sin y = a, with x = y'."""

    period = 2 * np.pi

    def derivatives(self, states, p, order):
        (x, y), table = states.T, np.zeros((len(states), 2, order + 1, order + 1, 3))
        for j in range(order + 1):
            table[:, 0, 0, j, 0] = -np.sin(y + j * np.pi / 2)
        table[:, 0, 0, 0] += np.column_stack((p[0] - p[1] * x, np.ones_like(x), -x))
        table[:, 0, 1, 0] = [-p[1], 0, -1]
        table[:, 1, 0, 0, 0], table[:, 1, 1, 0, 0] = x, 1
        return table


def rotation(growth, omega=2.0):
    """r' = r growth(r^2), turning at omega. `growth` maps (parameters, power of r^2) to a coefficient."""
    x, y = {"y": -omega}, {"x": omega}
    for (name, power), value in growth.items():
        for monomial, count in ({"": 1}, {"xx": 1, "yy": 1}, {"xxxx": 1, "xxyy": 2, "yyyy": 1})[power].items():
            x[name + monomial + "x"] = y[name + monomial + "y"] = count * value
    return Polynomial(x, y)


BAUTIN = rotation({("a", 0): 1, ("b", 1): 1, ("", 2): -1})
TAKENS = Polynomial({"y": 1}, {"a": 1, "bx": 1, "xx": 1, "xy": -1})
ODD_TAKENS = Polynomial({"y": 1}, {"bx": 1, "ay": 1, "xxx": -1, "xxy": -1}, odd=True)


def fixed_point_branches(flow, p, index, interval, starts=()):
    return all_branches(FixedPoints(flow, p, [index]), flow.centres, {-1: interval}, starts)


def events(*curves):
    return [(event.name, pytest.approx(event.point.u[-1], abs=1e-8)) for c in curves for event in c.events]


def test_a_seed_gives_its_isola_once():
    flow = Polynomial({"": 0.04, "xx": -1, "aa": -1}, {"y": -1})
    (isola,) = fixed_point_branches(flow, ORIGIN, 0, (-1, 1), np.array([[0.2, 0, 0], [-0.2, 0, 0]]))
    assert isola.ends == ("closed", "closed")
    assert sorted(event.point.u[-1] for event in isola.events) == pytest.approx([-0.2, 0.2], abs=1e-10)


def test_a_branch_is_followed_from_one_pitchfork_to_its_close_neighbour():
    flow = Polynomial({"x": -0.3 * 0.31, "ax": 0.61, "aax": -1, "xxx": -2}, {"y": -1}, odd=True)
    symmetric, side = fixed_point_branches(flow, ORIGIN, 0, (-1, 1))
    assert events(symmetric, side) == [("pitchfork", 0.3), ("pitchfork", 0.31)]
    assert side.u[[0, -1], 2] == pytest.approx([0.3, 0.31], abs=1e-8)
    x, _, a = side.u.T
    assert 2 * x**2 == pytest.approx((a - 0.3) * (0.31 - a), abs=1e-11)
    jet = Jet(flow, ORIGIN, np.array([0.3, 0]))
    assert jet.cubic / jet.trace == pytest.approx(-2)


def test_a_crossing_of_branches_is_not_a_fold():
    flow = Polynomial({"ax": 1, "xx": -1}, {"y": -3})
    curves = fixed_point_branches(flow, ORIGIN, 0, (-1, 1), np.array([[0, 0, -0.5], [-0.5, 0, -0.5]]))
    assert [event.name for curve in curves for event in curve.events] == ["branch point"]


@pytest.mark.parametrize(("b", "expected"), [(-1, [("hopf", 0)]), (1, [])])
def test_a_neutral_saddle_is_not_a_hopf_point(b, expected):
    assert events(fixed_point_branches(ODD_TAKENS, np.array([0.0, b]), 0, (-0.5, 0.7))[0]) == expected


def test_the_lyapunov_coefficient_is_that_of_guckenheimer_and_holmes():
    f = {"y": -2.0, "xx": 0.3, "xy": -0.7, "yy": 0.2, "xxx": 0.4, "xyy": -0.1}
    g = {"x": 2.0, "xx": -0.5, "xy": 0.6, "yy": 0.9, "xxy": 0.8, "yyy": -0.3}
    cubic = 6 * f["xxx"] + 2 * f["xyy"] + 2 * g["xxy"] + 6 * g["yyy"]
    quadratic = 2 * f["xy"] * (f["xx"] + f["yy"]) - 2 * g["xy"] * (g["xx"] + g["yy"])
    quadratic += 4 * (f["yy"] * g["yy"] - f["xx"] * g["xx"])
    a = (cubic + quadratic / 2.0) / 16  # r' = a r^3, and r is sqrt(2) times the amplitude of a unit q
    assert Jet(Polynomial(f, g), ORIGIN, ORIGIN).focal == pytest.approx(2 * a, rel=1e-12)


def test_a_subcritical_cycle_turns_stable_in_a_fold():
    curve = branch_from_hopf(BAUTIN, np.array([0.0, 1.0]), 0, ORIGIN, (-1, 0.5))
    assert events(curve) == [("fold of cycles", -0.25)]
    for orbit, r2 in zip(cycles_at(curve.points, -0.16), (0.2, 0.8), strict=True):
        assert (orbit.problem.states(orbit.u) ** 2).sum(axis=1) == pytest.approx(r2, abs=1e-7)
        assert np.exp(orbit.u[-2]) == pytest.approx(np.pi, abs=1e-9)
        assert orbit.problem.exponent(orbit.u) == pytest.approx(np.pi * 2 * r2 * (1 - 2 * r2), abs=1e-7)


def test_a_branch_of_cycles_ends_in_a_second_hopf_point():
    curve = branch_from_hopf(rotation({("a", 0): 1, ("aa", 0): -1, ("", 1): -1}), ORIGIN, 0, ORIGIN, (-1, 2))
    assert curve.ends == ("hopf", "hopf")
    assert curve.points[-1].u[-1] == pytest.approx(1, abs=1e-4)


def test_an_isola_of_cycles_is_followed_once():
    flow = rotation({("", 0): -0.91, ("aa", 0): -1, ("", 1): 2, ("", 2): -1})  # (r^2 - 1)^2 + a^2 = 0.09
    times = np.linspace(0, np.pi, 40)
    circle = 1.1 * np.column_stack((np.cos(2 * times), np.sin(2 * times)))
    curve = branch_through(cycle_near(flow, np.array([0.1, 0]), 0, times, circle), (-1, 1))
    assert curve.ends == ("closed", "closed")
    assert events(curve) == [("fold of cycles", 0.3), ("fold of cycles", -0.3)]


def test_the_homoclinic_orbit_of_bogdanov_and_takens():
    b = -0.01
    curve = branch_from_hopf(TAKENS, np.array([0.0, b]), 0, ORIGIN, (-1, 1))
    kind, saddle, a, _ = infinite_period(curve.points[-1])
    assert (curve.ends[1], kind) == ("infinite period", "homoclinic")
    assert a == pytest.approx(-6 / 25 * b**2, rel=0.02)
    assert saddle[0] == pytest.approx((-b + np.sqrt(b**2 - 4 * a)) / 2)


def test_the_gluing_of_two_cycles_and_the_fold_beside_it():
    # Melnikov's integrals put the figure of eight at a = 4 b / 5 and the fold at 0.752 b.
    b = 0.01
    small = branch_from_hopf(ODD_TAKENS, np.array([b, b]), 0, np.array([b**0.5, 0]), (0, 2 * b))
    start = branch_from_hopf(ODD_TAKENS, np.array([0, -b]), 0, ORIGIN, (-b, 2 * b)).points[-1]
    problem = start.problem
    times, states = problem.mesh.times * np.exp(start.u[-2]), problem.states(start.u)
    large = branch_through(cycle_near(ODD_TAKENS, np.array([2 * b, b]), 0, times, states), (0, 2 * b))
    one, two = infinite_period(small.points[-1]), infinite_period(large.points[0])
    assert (one[0], two[0]) == ("homoclinic", "double homoclinic")
    assert one[2] == pytest.approx(two[2], rel=1e-4)
    assert one[2] == pytest.approx(0.8 * b, rel=1e-3)
    assert [event.point.u[-1] for event in large.events] == pytest.approx([0.752 * b], rel=1e-3)


@pytest.mark.parametrize(
    ("damping", "kind", "torque", "within"),
    [(0.02, "homoclinic", 0.08 / np.pi, 1e-5), (2.0, "saddle-node on cycle", 1.0, 1e-7)],
)
def test_the_rotation_of_a_driven_pendulum_ends(damping, kind, torque, within):
    p = np.array([0.05 if damping < 1 else 2.0, damping])
    times = np.linspace(0, 2 * np.pi * damping / p[0], 40)
    states = np.column_stack((np.full(40, p[0] / damping), times * p[0] / damping))
    curve = branch_through(cycle_near(Pendulum(), p, 0, times, states), (0, p[0]))
    found, _, a, _ = infinite_period(curve.points[0])
    assert (found, curve.points[0].problem.winding) == (kind, 1)
    assert a == pytest.approx(torque, abs=within)


BOX = {2: (-1, 1), 3: (-1, 1)}


def codimension_two(flow, name, u, centre=None, targets=()):
    curve = bifurcation_curve(Bifurcations(flow, ORIGIN, [0, 1], name, centre=centre), np.array(u), BOX, targets)
    assert curve.complete
    return curve, {event.name: pytest.approx(event.point.u[2:], abs=1e-8) for event in curve.events}


def test_a_cusp():
    flow = Polynomial({"a": 1, "bx": 1, "xxx": -1}, {"y": -1, "xx": 1})
    curve, found = codimension_two(flow, "fold", [0.5, 0.25, -0.25, 0.75])
    assert found == {"cusp": [0, 0]}
    assert 27 * curve.u[:, 2] ** 2 == pytest.approx(4 * curve.u[:, 3] ** 3, abs=1e-9)


def test_a_bogdanov_takens_point_lies_on_the_folds_and_ends_the_hopf_points():
    assert codimension_two(TAKENS, "fold", [0.25, 0, 0.0625, -0.5])[1] == {"bogdanov-takens": [0, 0]}
    curve, found = codimension_two(TAKENS, "hopf", [0, 0, 0, -0.5])
    assert found == {"bogdanov-takens": [0, 0]}
    assert sorted(curve.u[[0, -1], 3]) == pytest.approx([-1, 0], abs=1e-8)


def test_a_generalised_hopf_point():
    assert codimension_two(BAUTIN, "hopf", [0, 0, 0, 0.47])[1] == {"generalised hopf": [0, 0]}


def test_folds_end_where_a_pitchfork_changes_its_direction():
    flow = Polynomial({"ax": 1, "bxxx": 1, "xxxxx": -1}, {"y": -1}, odd=True)
    assert codimension_two(flow, "pitchfork", [0, 0, 0, 0.47], ORIGIN)[1] == {"degenerate pitchfork": [0, 0]}
    curve, found = codimension_two(flow, "fold", [0.5, 0, -0.0625, 0.5], targets=[np.zeros(4)])
    assert not found
    assert sorted(curve.ends) == ["boundary", "target"]
    assert curve.u[:, 2] == pytest.approx(-(curve.u[:, 3] ** 2) / 4, abs=1e-9)
