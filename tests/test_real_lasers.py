"""Lasers modelled on published ones. Their right values come from time stepping in a separate program."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.constants import c, h

import lib
from lib import Feedback, Laser, NoPulseError, Train, ValidityWarning, compute_forces, compute_modes, find_pulse
from lib.fourier import derivative
from lib.model import steady
from lib.pulse import state

MONOLITHIC = Laser(35.5, 1.1513, 0, 0, 19.04, 1 / 75, 4, 25)
V_CAVITY = Laser(50, 0.005025, 0, 0, 2.0, 0.003125, 0.06, 2)
LONG_CAVITY = Laser(11.78, 0.1116, 1.5, 0.5, 0.9, 0.01, 0.3011, 30)
SLOW_GAIN = Laser(gamma=40, k=0.1116, pump=0.75, Gamma=0.004, q0=0.3, s=30)
VECSEL = lib.Laboratory(
    absorber_recovery=3e-12, gain_recovery=3e-9, round_trip=0.57e-9, wavelength=960e-9, bandwidth=30e-9, loss=0.03,
    modulation_depth=0.02, gain_saturation=45e-9, absorber_saturation=4e-9, pump=1.5, alpha_g=3, alpha_q=2,
)  # fmt: skip


@pytest.mark.parametrize(
    ("laser", "tau", "energy"), [(MONOLITHIC, 1.875, 1.085), (V_CAVITY, 200, 1.70), (VECSEL.laser, VECSEL.tau, 0.1415)]
)
def test_one_pulse_is_stable_above_threshold(laser, tau, energy):
    pulse = find_pulse(laser, tau)
    assert pulse.stable and pulse.energy == pytest.approx(energy, rel=1e-3)


def test_a_background_with_net_gain_can_be_stable():
    pulse = find_pulse(V_CAVITY, 200)
    assert V_CAVITY.net_gain(pulse.g.max(), pulse.q.max()).real > 0
    assert pulse.eigenvalues[0] == pytest.approx(-8.5e-4, rel=0.01)
    with pytest.warns(lib.PulseWarning, match="amplifies noise"):
        find_pulse(replace(V_CAVITY, pump=2.1), 200)


def test_the_amplification_is_that_of_a_faint_flash():
    pulse = find_pulse(replace(V_CAVITY, pump=2.03), 200)
    E, z = pulse.field(Train([100]), 3072), np.arange(3072) * 200 / 3072 - 100
    gaining = pulse.z[(pulse.laser.net_gain(pulse.g, pulse.q).real > 0) & (pulse.z < -2)]
    flash = 1e-8 * np.exp(-(((z - gaining[0]) / 6) ** 2))
    fields = lib.evolve_field(pulse, E + flash, 200, round_trips=2e4, snapshots=41).E
    measured = np.abs(fields[:, (z < -3) & (z > -50)]).max() ** 2 / 1e-16
    assert pulse.amplification > 1e4 and np.log(measured) == pytest.approx(np.log(pulse.amplification), rel=0.4)
    assert find_pulse(LONG_CAVITY).amplification == 1


def test_the_search_in_the_whole_ring_finds_the_leading_eigenvalue_of_the_dense_matrix():
    pulse = find_pulse(Laser(gamma=9, alpha_g=0.6, pump=1.03, Gamma=0.15, s=15), 36, allow_unstable=True)
    assert pulse.state.points_for(1e-5) > 260
    ring = lib.ring_spectrum(pulse)
    assert pulse.eigenvalues[0].real == pytest.approx(ring[np.abs(ring) > 1e-5][0].real, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laser", "tau", "words"),
    [
        (replace(V_CAVITY, pump=2.74), 200, "background lases.*irregular"),
        (Laser(pump=1.4), 40, r"settles on \d pulses"),
        (Laser(pump=15), 3, "continuous wave"),
    ],
)
def test_a_refusal_says_what_the_field_does(laser, tau, words):
    with pytest.raises(NoPulseError, match=words) as refusal:
        find_pulse(laser, tau)
    assert "fold" not in str(refusal.value)


@pytest.mark.parametrize(("pump", "tau"), [(1.2, 40), (1.4, 25)])
def test_a_stable_pulse_is_found_among_unstable_branches(pump, tau):
    pulse = find_pulse(Laser(pump=pump), tau)
    E = pulse.E + 1e-4 * np.random.default_rng(0).normal(size=pulse.E.size)
    last = lib.evolve_field(pulse, np.convolve(E, [0.25, 0.5, 0.25], "same"), tau, round_trips=8e3, snapshots=2).E[-1]
    assert np.mean(np.abs(last) ** 2) * tau == pytest.approx(pulse.energy, rel=1e-4)


@pytest.mark.slow
def test_a_harmonic_state_is_judged_in_its_whole_ring():
    laser, tau, echo = VECSEL.laser, VECSEL.tau, VECSEL.feedback(0.085, 1e-8, 0.8)
    cell, train = find_pulse(laser, tau / 2), find_pulse(laser, tau, pulses=2, allow_unstable=True)
    assert cell.stable and not train.stable and train.tau == tau / 2
    with pytest.raises(NoPulseError, match="do not stay alike.*one pulse remains"):
        find_pulse(laser, tau, pulses=2)

    pair = Train.equidistant(2, tau)
    assert lib.steady_train(cell, pair).fast_rate == pytest.approx(train.eigenvalues[0].real, rel=1e-2)
    assert not lib.steady_train(cell, pair, echo).stable
    with pytest.warns(ValidityWarning) as heard:
        forces = compute_forces(cell)
        states = [*lib.fixed_points(forces, echo, tau), *lib.splay_states(forces, echo, 2, tau)]
        branches = lib.bifurcation_diagram(forces, echo, "Omega", (0, 3), tau).branches
    assert not any(each.stable for each in states) and not any(branch.stable.any() for branch in branches)
    assert any((branch.eigenvalues.real < 0).all(axis=1).any() for branch in branches)
    assert any("breaks up" in str(w.message) for w in heard) and "without tau" not in str(heard[0].message)


def test_the_waves_of_a_cell_are_the_modes_of_its_ring():
    cell = find_pulse(Laser(pump=1.3), 25, pulses=3, allow_unstable=True)
    ring = replace(cell, tau=25.0, **{name: np.tile(getattr(cell, name), 3) for name in "Egq"})
    assert not cell.stable and cell.eigenvalues[0].real == pytest.approx(lib.ring_spectrum(ring)[0].real, rel=1e-3)


@pytest.mark.slow
def test_the_windows_of_the_harmonic_states_agree_with_find_pulse():
    one, two, *_ = lib.harmonic_branches(MONOLITHIC, 1.875, highest=24)
    ((low, high),), ((edge, _),) = one.windows, two.windows
    assert low < 2 and high > 24 and two.pulses == 2
    for factor in 0.98, 1.02:
        pair = find_pulse(replace(MONOLITHIC, pump=factor * edge), 1.875, pulses=2, allow_unstable=True)
        assert pair.stable == (factor > 1)


@pytest.mark.slow
def test_a_stable_pulse_on_another_branch_is_listed_and_the_end_of_a_scan_is_no_edge():
    laser = Laser(gamma=48.59, k=0.01266, alpha_g=3, alpha_q=1, pump=1.3, Gamma=0.001333, q0=0.01511, s=12)
    single = [branch for branch in lib.harmonic_branches(laser, 100, highest=1.35) if branch.pulses == 1]
    (own,) = (branch for branch in single if any(low < 1.3 < high for low, high in branch.windows))
    assert len(single) == 2 and repr(own).endswith("or more)")


def test_a_stable_train_whose_phases_are_free_is_called_neutral():
    cell = find_pulse(Laser(pump=0.99), 200, pulses=2)
    assert cell.stable and lib.steady_train(cell, Train.equidistant(2, 200)).kind == "neutral"


def test_a_slow_gain_costs_only_a_window():
    pulse = find_pulse(SLOW_GAIN)
    forces = compute_forces(pulse)
    found = pulse.energy, pulse.drift, pulse.frequency, forces.C_t, forces.C_p
    assert found == pytest.approx((0.550771, -0.00212741, 0.233682, 0.00850657, 0.103149), rel=2e-5)
    assert len(pulse.state.psi) < 4000 < 1e5 < pulse.z.size == pulse.E.size == pulse.g.size and pulse.tau == 4000
    lack = SLOW_GAIN.g0 - np.interp([100, 1100], pulse.z, pulse.g)
    assert lack[1] / lack[0] == pytest.approx(np.exp(-4), rel=1e-6)


def test_the_window_gives_what_the_whole_ring_gives(monkeypatch):
    """The ring is so short that the wake comes round, which the window must allow for."""
    laser = replace(LONG_CAVITY, Gamma=0.06, pump=0.85)
    windowed = find_pulse(laser, 125)
    monkeypatch.setattr(state, "_WORTHWHILE", 0)
    whole = find_pulse(laser, 125, points=windowed.E.size)
    assert windowed.state.unlit and not whole.state.unlit
    for name in "Egq":
        np.testing.assert_allclose(getattr(windowed, name), getattr(whole, name), atol=1e-7)
    for mode in "v_t", "w_t", "w_p":
        ours, theirs = (getattr(compute_modes(pulse), mode) for pulse in (windowed, whole))
        np.testing.assert_allclose(
            steady.pack(ours.E, ours.g, ours.q), steady.pack(theirs.E, theirs.g, theirs.q), atol=1e-5
        )
    np.testing.assert_allclose(compute_modes(whole).v_t.g, derivative(whole.g, whole.tau), atol=1e-6)
    x = np.linspace(-100, 10, 221)
    for force in range(2):
        np.testing.assert_allclose(*(compute_forces(p).kernel(force, x, 500) for p in (windowed, whole)), atol=1e-6)


def test_the_eom_hold_in_the_long_cavity():
    forces = compute_forces(find_pulse(LONG_CAVITY))
    check = lib.check_validity(forces, Train([0, 750.4], [0, 1], 1500), Feedback(1e-4, 0.8, 750), tolerance=1e-4)
    assert check.error < 0.005


SOLID_STATE = lib.Laboratory(
    absorber_recovery=3e-12, gain_recovery=300e-6, round_trip=1e-9, wavelength=1040e-9, bandwidth=80e-9, loss=0.03,
    modulation_depth=0.01, gain_saturation=5e-6, absorber_saturation=5e-9, pump=1200.8, gdd=-2000e-30,
    self_phase_modulation=1e-6,
)  # fmt: skip
DIODE = lib.Laboratory(
    absorber_recovery=40e-12 / 3, gain_recovery=1e-9, round_trip=25e-12, wavelength=1550e-9, bandwidth=5.655e-9,
    loss=0.9, modulation_depth=0.981684, gain_saturation=25e-12, absorber_saturation=1e-12, pump=19.04,
)  # fmt: skip


@pytest.mark.parametrize(
    ("lab", "width", "energy"), [(replace(VECSEL, gdd=16000e-30), 3.6e-12, 5.5e-9), (SOLID_STATE, 301.6e-15, 23.5e-9)]
)
@pytest.mark.slow
def test_a_strongly_chirped_pulse_and_a_soliton_are_found(lab, width, energy):
    pulse = find_pulse(lab.laser, lab.tau)
    assert pulse.stable
    assert [lab.seconds(pulse.fwhm) / width, lab.joules(pulse.energy) / energy] == pytest.approx([1, 1], abs=0.01)


def test_the_absorber_may_recover_more_slowly_than_a_round_trip():
    lab = replace(DIODE, round_trip=10e-12)
    assert 1e12 * lab.seconds(find_pulse(lab.laser, lab.tau).fwhm) == pytest.approx(1.09, abs=0.005)


def test_the_noise_follows_the_gain_that_is_there():
    per_gain = 2 * h * c / 1550e-9 / 25e-12
    assert DIODE.noise(pulse=find_pulse(DIODE.laser, DIODE.tau)) / per_gain == pytest.approx(4.3, abs=0.05)
    assert DIODE.noise() / per_gain == pytest.approx(DIODE.laser.g_th)
