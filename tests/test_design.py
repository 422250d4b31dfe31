"""Designs, against the reference, the definition of each of their figures, and the HME."""

import re
import warnings

import numpy as np
import pytest

import lib
from lib import ConvergenceError, Train, ValidityWarning, design_feedback
from lib.design.result import distance
from lib.model.feedback import changed

PAIR, FOUR = Train([0, 90], [0, 2], 200), Train([0, 100, 220, 360], [0, np.pi, np.pi, 0.5], 520)


@pytest.fixture(scope="module")
def four(forces):
    return design_feedback(forces, FOUR)


def assert_holds(forces, design, eta=1e-4):
    state = lib.steady_state(forces, design.train, design.feedback)
    assert state.stable and distance(design.train, state.train, 1) < 1e-6
    assert max(each.eta for each in design.feedback) <= eta


def test_the_reference_designs(forces, four):
    pair = design_feedback(forces, PAIR)
    assert pair.eigenvalues[0].real < -1.95e-4 and four.eigenvalues[0].real < -1.07e-4
    expected = [(2.792, 99.28), (-0.058, 119.65), (-2.630, 139.70), (-0.462, 159.67)]
    np.testing.assert_allclose([(each.Omega, each.tau_f) for each in four.feedback], expected, atol=0.03)
    assert_holds(forces, pair), assert_holds(forces, four)
    assert design_feedback(forces, PAIR).feedback == pair.feedback


def test_the_hme_settles_where_the_design_says(forces, four):
    start = Train(FOUR.positions + [0.4, -0.4, 0.4, 0], FOUR.phases + [0.2, 0, -0.2, 0.2], FOUR.tau)
    end = lib.simulate_hme(forces.pulse, start, four.feedback, 1.5e5, samples=2).final
    assert distance(FOUR, end, 1) < 0.03 and four.capture >= 0.25
    assert distance(FOUR, end, forces.pulse.fwhm) == pytest.approx(four.miss, rel=0.05)


@pytest.mark.parametrize(("name", "side"), [("tau_f", 0), ("tau_f", 1), ("Omega", 0), ("Omega", 1)])
def test_a_tolerance_is_where_the_diagram_has_the_state_end(forces, name, side):
    design = design_feedback(forces, PAIR)
    limit = (design.delay_tolerance if name == "tau_f" else design.phase_tolerance)[0, side]
    value = getattr(design.feedback[0], name)
    diagram = lib.bifurcation_diagram(forces, design.feedback, name, sorted([value, value + 1.1 * limit]))
    assert min(abs(point.parameter - value - limit) for point in diagram.bifurcations) < 0.01
    train = PAIR
    for offset in np.linspace(0, 0.99 * limit, 200):
        state = lib.steady_state(forces, train, changed(design.feedback, 0, **{name: value + offset}))
        assert state.stable and distance(train, train := state.train, 1) < 0.5


@pytest.mark.parametrize(
    ("train", "keywords", "count"),
    [
        (PAIR, {"reflections": 1}, 1),
        (Train.equidistant(4, 400, np.pi / 2), {}, 1),  # any feedback keeps this one steady
        (Train([0, 95, 210, 305], [0, 1, np.pi, 1 + np.pi], 420), {}, 2),
        (Train([230, 10, 110], [1, 0, 2], 360), {"eta": 5e-5}, 3),  # not in the order of the ring
    ],
)
@pytest.mark.filterwarnings("ignore::lib.ValidityWarning")
def test_the_number_of_reflections(forces, train, keywords, count):
    design = design_feedback(forces, train, **keywords)
    assert len(design.feedback) == len(design.delay_tolerance) == count
    assert_holds(forces, design, keywords.get("eta", 1e-4))


def test_the_second_order_comes_closer_to_the_hme(pulse, four):
    second = lib.compute_forces(pulse, order=2, tails=True)
    assert_holds(second, design := design_feedback(second, FOUR))
    assert design.miss < four.miss


@pytest.mark.slow
@pytest.mark.parametrize(
    ("train", "keywords", "words"),
    [
        (Train([0, 45], [0, 1], 200), {}, "wakes push harder.*about eta = 0.00"),
        (FOUR, {"reflections": 1}, "do not meet all 6 conditions.*reflections=4"),
        (Train([0, 100, 200], [0, 1, 0.3], 320), {}, "but not stable. Try unequal gaps.*reflections=3"),
    ],
)
def test_a_refusal_names_the_condition_that_failed(forces, train, keywords, words):
    with pytest.raises(ConvergenceError, match=words):
        design_feedback(forces, train, **keywords)


@pytest.mark.filterwarnings("ignore::lib.ValidityWarning")
def test_the_advice_of_a_refusal_helps(forces):
    assert_holds(forces, design_feedback(forces, Train([0, 100, 200], [0, 1, 0.3], 320), reflections=3))


@pytest.mark.slow
def test_the_strength_that_a_refusal_names_is_enough(forces):
    close = Train([0, 78], [0, 1], 200)
    with pytest.raises(ConvergenceError, match="about eta") as refusal:
        design_feedback(forces, close)
    eta = float(re.search(r"about eta = (\S+)\. ", str(refusal.value))[1])
    with warnings.catch_warnings(action="ignore"):
        assert_holds(forces, design_feedback(forces, close, eta), eta)


def test_a_tolerance_ends_where_the_pair_becomes_equidistant(forces):
    design = design_feedback(forces, PAIR, reflections=1)
    diagram = lib.bifurcation_diagram(forces, design.feedback, "tau_f", (90, 101))
    end = design.feedback[0].tau_f + design.delay_tolerance[0, 1]
    assert min(abs(point.parameter - end) for point in diagram.bifurcations) < 0.01


def test_a_design_that_the_hme_misses_says_so(forces):
    with pytest.warns(ValidityWarning) as caught:
        design = design_feedback(forces, Train([0, 42], [0, 1], 200), eta=4e-3)
    assert design.miss > 0.05 and any("The full equation" in str(each.message) for each in caught)


def test_bad_arguments(forces):
    for arguments, words in ((Train([0]),), "single pulse"), ((Train([0, 2]),), "overlap"), ((PAIR, 0), "eta must"):
        with pytest.raises(ValueError, match=words):
            design_feedback(forces, *arguments)


def test_a_design_is_saved_and_shown(four, tmp_path):
    lib.save(four, tmp_path / "design.nc")
    again = lib.load(tmp_path / "design.nc")
    assert again.feedback == four.feedback and str(again) == str(four) and "range of tau_f" in four._repr_html_()
