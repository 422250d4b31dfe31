"""Periodic orbits of two pulses, against reference values and against integration in time."""

import numpy as np
import pytest

from lib import Feedback, Train, load, save, simulate_eom
from lib.bifurcations import bifurcation_diagram, periodic_orbits


@pytest.fixture(scope="module")
def orbits(forces):
    return periodic_orbits(bifurcation_diagram(forces, Feedback(1e-4, np.pi / 4), "tau_f", (81, 88.1)))


def integrate(forces, orbit, start, time, samples=2):
    train = Train([0, start[0]], [0, start[1]], 200)
    run = simulate_eom(forces, train, orbit.feedback, time, samples=samples, tolerance=1e-13)
    return np.array([run.Delta, run.theta])


def test_the_cycle_at_84(orbits):
    (orbit,) = orbits.at(84)
    assert orbit.stable
    assert orbit.period == pytest.approx(1.03978e6, rel=1e-5)
    assert orbit.extent == pytest.approx((97.333, 102.667), abs=1e-3)


def test_the_whole_account(orbits):
    found = [(*(end.kind for end in b.ends), abs(b.winding), b.symmetric) for b in orbits.branches if not b.mirrored]
    assert sorted(found) == [
        ("double homoclinic", "double homoclinic", 0, True),
        ("homoclinic", "homoclinic", 1, False),
        ("hopf", "double homoclinic", 0, True),
        ("hopf", "homoclinic", 0, False),
        ("hopf", "homoclinic", 0, False),
    ]
    assert not orbits.notes
    # Two loops and the orbit that they merge into are separate computations of one parameter.
    singles, doubles = (
        [point for point in orbits.bifurcations if point.kind == kind] for kind in ("homoclinic", "double homoclinic")
    )
    for double in doubles:
        assert any(abs(s.parameter - double.parameter) < s.precision + double.precision < 1e-5 for s in singles)


def test_a_cycle_is_born_as_its_hopf_point_says(orbits):
    for hopf in (point for point in orbits.diagram.bifurcations if point.kind == "hopf"):
        first = next(b for b in orbits.branches if b.ends[0].parameter == hopf.parameter).orbits[0]
        assert first.period == pytest.approx(hopf.period, rel=1e-4)
        # With x = w q + c.c., the multiplier is exp(4 pi l1 |w|^2), and the mean square of x is 2 |w|^2.
        square = first.sample(np.linspace(0, first.period, 64, endpoint=False)).var(axis=1).sum()
        assert first.exponent == pytest.approx(2 * np.pi * hopf.lyapunov_coefficient * square, rel=1e-2)


@pytest.mark.parametrize(("tau_f", "count"), [(81.508, 2), (81.52, 3), (86.5, 0), (87.8, 4), (87.87, 4)])
def test_integration_follows_each_orbit_with_its_multiplier(forces, orbits, tau_f, count):
    found = orbits.at(tau_f)
    assert len(found) == count
    for orbit in found:
        start = orbit.sample(0)[:, 0]
        path = integrate(forces, orbit, start, orbit.period, 9)
        tolerance = 1e-5 * max(1, orbit.multiplier)
        assert path == pytest.approx(orbit.sample(np.linspace(0, orbit.period, 9)), abs=tolerance)
        # One multiplier is 1, so the trace of the monodromy matrix gives the other.
        ends = [integrate(forces, orbit, start + h, orbit.period)[:, -1] for h in 1e-6 * np.r_[np.eye(2), -np.eye(2)]]
        trace = np.trace(np.subtract(ends[:2], ends[2:])) / 2e-6
        assert trace - 1 == pytest.approx(orbit.multiplier, rel=1e-2, abs=1e-3)


def test_orbits_can_be_saved_and_solved_again(forces, tmp_path):
    orbits = periodic_orbits(bifurcation_diagram(forces, Feedback(1e-4, np.pi / 4), "tau_f", (83.9, 84.1)))
    save(orbits, tmp_path / "orbits.nc")
    again = load(tmp_path / "orbits.nc")
    assert str(again) == str(orbits)
    assert again.at(84)[0].period == pytest.approx(1.03978e6, rel=1e-5)  # found with no Hopf point in sight


def test_a_value_outside_the_diagram_is_refused(orbits):
    with pytest.raises(ValueError, match="between 81 and 88.1"):
        orbits.at(90)
