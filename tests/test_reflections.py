"""A list of reflections works wherever one does. Two halves of a reflection, and the HME, are the checks."""

from dataclasses import replace

import numpy as np
import pytest
from test_second_order import plain_rates

import lib
from lib import Feedback, Train, ValidityWarning, simulate_eom, simulate_hme
from lib.eom.equations import build_model, rates_each
from lib.eom.pair import derivatives, pair_model
from lib.trains import train_flow

ECHO, STRAY = Feedback(1e-4, np.pi / 4, 100), Feedback(6e-5, 2.0, 88)
HALVES = [replace(ECHO, eta=3e-5), replace(ECHO, eta=7e-5, tau_f=300)]  # the same echo, since the ring repeats
BOTH = [Feedback(1e-4, 1.568702, 89.212448), Feedback(1e-4, -1.686651, 109.855828)]
START, EVEN = Train([50, 142], [0, 1], 200), Train.equidistant(2, 200)
NOISY = {"noise": 1e-9, "seed": 0, "samples": 11}


@pytest.fixture(scope="module")
def second(pulse):
    return lib.compute_forces(pulse, order=2, tails=True)


def test_the_reference_run(pulse):
    run = simulate_hme(pulse, START, BOTH, 1e5)
    assert (run.Delta[-1], run.theta[-1]) == pytest.approx((89.9930, 1.9955), abs=5e-4)


def ends(run):
    return np.r_[run.positions[-1], run.phases[-1]]


CALLS = {
    **{
        method: lambda f, echo, method=method: ends(simulate_hme(f.pulse, START, echo, 1500, method=method, samples=2))
        for method in ("auto", "exponential", "implicit", "split-step")
    },
    "noisy HME": lambda f, echo: ends(simulate_hme(f.pulse, START, echo, 500, **NOISY)),
    "field": lambda f, echo: lib.evolve_field(f.pulse, f.pulse.E, 200, echo, 100, snapshots=2).E[-1],
    "steady train": lambda f, echo: lib.steady_train(f.pulse, EVEN, echo, tolerance=1e-3).eigenvalues * 1e4,
    "EOM": lambda f, echo: ends(simulate_eom(f, START, echo)),
    "all pairs": lambda f, echo: ends(simulate_eom(f, START, echo, pairs="all")),
    "noisy EOM": lambda f, echo: ends(simulate_eom(f, START, echo, **NOISY)),
    "portrait": lambda f, echo: lib.compute_portrait(f, echo, points=9).dtheta * 1e4,
    "fixed points": lambda f, echo: [point.Delta for point in lib.fixed_points(f, echo)],
    "splay states": lambda f, echo: [state.eigenvalues * 1e4 for state in lib.splay_states(f, echo, 2, 200)],
    "exponents": lambda f, echo: lib.lyapunov_spectrum(f, START, echo, 3e6).exponents * 1e4,
    "jitter": lambda f, echo: lib.train_jitter(f, EVEN, echo, 1e-8).gaps,
    "validity": lambda f, echo: lib.check_validity(f, START, echo, 1000, tolerance=1e-3).error,
}


@pytest.mark.parametrize("name", CALLS)
def test_a_list_of_one_is_that_reflection_and_two_halves_make_a_whole(forces, name):
    bare = CALLS[name](forces, ECHO)
    np.testing.assert_array_equal(CALLS[name](forces, [ECHO]), bare)
    np.testing.assert_allclose(CALLS[name](forces, HALVES), bare, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["exponential", "split-step", "EOM", "noisy EOM"])
def test_an_empty_list_is_no_feedback(forces, name):
    np.testing.assert_array_equal(CALLS[name](forces, []), CALLS[name](forces, Feedback()))


def test_a_result_keeps_the_feedback_as_it_was_given(forces, tmp_path):
    given = list(BOTH)
    run = simulate_eom(forces, START, given, 1e4, samples=11, checkpoint=(file := tmp_path / "run.nc"))
    given.clear()
    assert run.feedback == lib.load(file).feedback == BOTH and simulate_eom(forces, START, ECHO).feedback == ECHO
    longer = lib.continue_run(file, 2e4, checkpoint=file)
    np.testing.assert_allclose(ends(longer), ends(simulate_eom(forces, START, BOTH, 2e4)), atol=1e-7)
    with pytest.raises(TypeError, match="Each item of feedback must be a Feedback"):
        simulate_eom(forces, START, [1e-4, 0.8, 100])


@pytest.mark.parametrize("N", [1, 2, 5])
def test_at_second_order_the_reflections_add_in_every_sum(pulse, N):
    forces, train = lib.compute_forces(pulse, order=2), lib.random_train(N, 60 * N, N, spread=0.15)
    echoes = [Feedback(2e-4, 1, 47), Feedback(1e-4, -2, 131), Feedback(3e-4, 3, 3)]

    def plain(y):
        moved = Train(*np.split(y, 2), train.tau)
        return sum(plain_rates(forces, moved, echo) for echo in echoes) - 2 * plain_rates(forces, moved, Feedback())

    y, (rates, J) = np.r_[train.positions, train.phases], train_flow(forces, train, echoes)
    np.testing.assert_allclose(rates, plain(y), atol=2e-10)
    np.testing.assert_allclose(rates_each(build_model(forces, echoes, train.tau), y[None])[0], plain(y), atol=1e-13)
    slopes = [(plain(y + step) - plain(y - step)) / 2e-5 for step in 1e-5 * np.eye(2 * N)]
    np.testing.assert_allclose(J, np.transpose(slopes), atol=2e-10)


def test_only_the_scanned_reflection_has_derivatives(second):
    u = np.array([93.0, 0.7, 90.0, 0.4, 3e-4])  # Delta, theta, and the parameters

    def flow(u):
        return lib.pair_flow(second, [ECHO, Feedback(*u[:1:-1])], *u[:2])

    D = derivatives(pair_model(second, [ECHO, Feedback()], 200, 1), u[None, :2], u[2:], 1)[0]
    slopes = [(flow(u + step) - flow(u - step)) / (2 * step.sum()) for step in np.diag([1e-5] * 4 + [1e-8])]
    np.testing.assert_allclose([D[:, 1, 0, 0], D[:, 0, 1, 0], *D[:, 0, 0, 1:].T], slopes, rtol=1e-5)


@pytest.mark.parametrize(("name", "interval"), [("tau_f", (5, 195)), ("Omega", (0, 6)), ("eta", (0, 3e-4))])
def test_a_diagram_scans_the_chosen_reflection(forces, name, interval):
    diagram = lib.bifurcation_diagram(forces, [Feedback(1e-4, 1, 75), STRAY], name, interval, reflection=1)
    edges = np.array([interval[0], *(point.parameter for point in diagram.bifurcations), interval[1]])
    for value in ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > 1e-5 * np.ptp(edges)]:
        assert (there := diagram.feedback_at(value)) == [Feedback(1e-4, 1, 75), replace(STRAY, **{name: value})]
        drawn = sum(np.count_nonzero(np.diff(branch.parameter > value)) for branch in diagram.branches)
        assert drawn == len(lib.fixed_points(forces, there))
    assert diagram.bifurcations and all(b.feedback == diagram.feedback_at(b.parameter) for b in diagram.bifurcations)
    with pytest.raises(ValueError, match="no reflection 2"):
        lib.bifurcation_diagram(forces, BOTH, name, interval, reflection=2)


def test_orbits_planes_and_the_hme_scan_it_too(forces, tmp_path):
    faint = Feedback(1e-6, 1, 95)
    diagram = lib.bifurcation_diagram(forces, [faint, ECHO], "tau_f", (85, 87), reflection=1)
    hopf = next(point for point in diagram.bifurcations if point.kind == "hopf")
    lib.save(lib.periodic_orbits(diagram, search=False), tmp_path / "orbits.nc")
    orbit = lib.load(tmp_path / "orbits.nc").at(85.2)[0]
    run = simulate_eom(forces, Train([0, orbit.Delta[0]], [0, orbit.theta[0]]), orbit.feedback, orbit.period)
    assert orbit.feedback[0] == faint and run.Delta[-1] == pytest.approx(run.Delta[0], abs=1e-4)

    box = (hopf.parameter - 0.2, hopf.parameter + 0.2), (ECHO.Omega - 0.01, ECHO.Omega + 0.01)
    plane = lib.two_parameter_diagram(forces, [faint, ECHO], *box, grid=(5, 3), reflection=1)
    curve = next(curve for curve in plane.curves if curve.kind == "hopf")
    order = np.argsort(curve.Omega)
    assert np.interp(ECHO.Omega, curve.Omega[order], curve.tau_f[order]) == pytest.approx(hopf.parameter, abs=1e-3)

    steady = lib.steady_train(forces.pulse, Train([0, hopf.Delta], [0, hopf.theta]), hopf.feedback, tolerance=1e-4)
    full = lib.follow_train(steady, "tau_f", diagram.interval, tolerance=1e-4, reflection=1)
    assert full.counterpart(hopf).parameter == pytest.approx(hopf.parameter, abs=0.2)


def test_the_search_for_steady_states_uses_every_reflection(forces):
    found = lib.steady_states(forces, BOTH, 2, 200)
    assert any(state.stable and np.allclose(sorted(state.gaps), [90, 110], atol=1e-3) for state in found)


def test_the_locking_strength_is_that_of_the_chosen_reflection(forces):
    alone = lib.locking_strength(forces, ECHO, 2, 200, 1e-8)
    helped = lib.locking_strength(forces, [replace(ECHO, eta=alone / 4), ECHO], 2, 200, 1e-8, reflection=1)
    assert helped == pytest.approx(0.75 * alone, rel=1e-3)
    assert lib.locking_strength(forces, [ECHO, STRAY], 2, 200, 1e-8, reflection=1) == 0


def test_faint_reflections_can_be_too_bright_together(forces):
    with pytest.warns(ValidityWarning, match="The sum of the etas is over"):
        lib.fixed_points(forces, [Feedback(4e-4, 1, 100), Feedback(4e-4, 1, 95)])
    assert simulate_hme(forces.pulse, START, [Feedback(7e-4)] * 2, 10).settings.method == "exponential"


FAR = Feedback(1e-4, 0.785, 100 + 200 * 30000)
NEAR = Feedback(1e-4, 0.785, 100 + 200 * 999)  # just within the limit
WITHOUT_MEMORY = CALLS | {
    "flow": lambda f, echo: lib.pair_flow(f, echo, 100, 0),
    "kuramoto": lambda f, echo: lib.kuramoto_limit(f, echo, 2, 200),
    "scan of the delay": lambda f, _: lib.bifurcation_diagram(f, NEAR, "tau_f", (NEAR.tau_f, NEAR.tau_f + 101)),
    "scan of the strength": lambda f, _: lib.bifurcation_diagram(f, NEAR, "eta", (1e-4, 1.1e-4)),
}


@pytest.mark.parametrize("name", WITHOUT_MEMORY)
def test_a_long_detour_gives_a_warning(forces, name):
    with pytest.warns(ValidityWarning) as caught:
        WITHOUT_MEMORY[name](forces, FAR)
    assert any("no memory" in str(warning.message) for warning in caught)


def test_the_ages_of_the_echoes_add(forces):
    lib.fixed_points(forces, NEAR)
    with pytest.warns(ValidityWarning, match="no memory"):
        lib.fixed_points(forces, [NEAR, NEAR])


def test_what_the_product_of_two_satellites_costs(pulse):
    """Two halves of a satellite have only half of its own wake, until they are too far apart to overlap."""
    second, pair = lib.compute_forces(pulse, order=2), Train([50, 152.5], [0, np.pi])
    errors = [
        lib.check_validity(second, pair, [Feedback(5e-5, 0.785, 84), Feedback(5e-5, 0.785, 84 + apart)]).error
        for apart in (0, 8)
    ]
    assert errors == pytest.approx([0.0088, 0.0014], abs=3e-4)
