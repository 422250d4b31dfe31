"""The report chooses the right tools for a laser, and its answers are those of the steady solvers."""

import re
from dataclasses import replace

import numpy as np
import pytest
from test_timing import LAB as DIODE

import lib
from lib import Laboratory, laser_report
from lib.plots.report import illustrated
from lib.report.result import si

SMALL = Laboratory(
    absorber_recovery=20e-12,
    gain_recovery=70e-12,
    round_trip=1e-9,
    wavelength=980e-9,
    bandwidth=0.13e-9,
    loss=0.19,
    modulation_depth=0.235,
    gain_saturation=15e-12,
    absorber_saturation=1e-12,
    pump=0.97,
    alpha_g=1.5,
    alpha_q=0.5,
)


def said(report):
    return {finding.topic: f"{finding.answer} {finding.trust}" for finding in report.findings}


@pytest.mark.slow
def test_a_diode_with_two_fibres(tmp_path):
    report = laser_report(DIODE, [29.36, 3229.6], 10**-2.2, offset=0)
    text = said(report)["One pulse, with the reflections"]
    pulse = report.delay
    loops = [DIODE.resonance(pulse, length, -22) for length in (29.36, 3229.6)]
    with pytest.warns(lib.ValidityWarning, match="deform"):
        width = DIODE.readings(lib.pulse_timing(pulse, loops, DIODE.noise(pulse=pulse))).radio_linewidth
    assert f"radio linewidth is {si(width, 'Hz')}" in text and "deform" in text and "stays steady" in text
    assert "At the first side mode, 92.8 kHz" in text
    assert abs(float(re.search(r"differs from the theory's by (\S+) ±", text)[1])) < 3
    assert said(report)["Does the Haus equation hold?"].startswith("Only roughly")
    assert len(illustrated(report, tmp_path)) == 2
    assert "own_phase_noise.png" in (tmp_path / "own_report.md").read_text()
    assert "`round_trip` = 2.5e-11" in (tmp_path / "own_report.md").read_text()
    hertz, _, levels = np.loadtxt(tmp_path / "own_phase_noise.csv", delimiter=",", skiprows=1)[:50].T
    assert levels == pytest.approx(DIODE.phase_noise(report.locked, hertz), abs=0.05)
    lib.save(report, tmp_path / "report.nc")
    assert repr(lib.load(tmp_path / "report.nc")) == repr(report)


@pytest.mark.slow
@pytest.mark.long
def test_a_refused_diode_is_told_a_pump_that_works_and_no_linewidth_of_a_train_that_breaks_up():
    lab = replace(DIODE, round_trip=1 / 21e9)
    text = repr(laser_report(lab)).replace("\n ", "")
    pump = float(re.search(r"At pump = (\S+) it has one steady pulse", text)[1])
    assert lib.find_delay_pulse(replace(lab, pump=pump).laser, lab.tau).eigenvalues[0].real < 0
    assert "breaks up" in text and "linewidth" not in text


@pytest.mark.slow
def test_a_laser_that_q_switches_gets_no_linewidth():
    report = laser_report(replace(DIODE, pump=3), 0.01, 1e-4)
    assert list(said(report)) == ["States", "Does the Haus equation hold?"]
    assert "No. In" in repr(report) and "Q-switched" in repr(report) and report.free is None
    assert "delay model" in illustrated(report)[-1][1]


@pytest.mark.slow
def test_independent_pulses_under_two_reflections_at_a_pump_that_is_too_low():
    report = laser_report(replace(SMALL, pump=0.5), [0.15, 0.13], [1e-12, 1e-14], 0.8)
    answers = said(report)
    assert "below the fold" in repr(report) and f"pump = {report.lab.pump:g}" in answers["Another pump"]
    stable = [point for point in report.portrait.fixed_points if point.stable]
    assert answers["Two pulses, with the reflections"].count("A pair is stable") == len(stable) > 0
    assert len(illustrated(report)) >= 3


def test_dispersion_falls_back_on_the_hme_and_a_long_detour_is_not_given_to_a_pair():
    answers = said(laser_report(replace(SMALL, gdd=-1e-24), 1000, 1e-8, offset=0))
    assert "no dispersion" in answers["Does the Haus equation hold?"]
    assert "that of the Haus equation" in answers["One pulse, without reflections"]
    assert "moves by" in answers["One pulse, with the reflections"] and "too long" in answers["Two pulses"]


@pytest.mark.slow
@pytest.mark.long
def test_a_train_is_reported_as_it_ends_and_not_on_its_way():
    """From nearly equal phases, the gaps of this pair part by 19 fs for half a million round trips."""
    lab = Laboratory(
        absorber_recovery=8e-12,
        gain_recovery=500e-12,
        round_trip=1e-9 / 1.1,
        wavelength=1270e-9,
        bandwidth=5e-9,
        loss=0.7,
        modulation_depth=0.6,
        gain_saturation=4e-12,
        absorber_saturation=0.3e-12,
        pump=1.2,
        alpha_g=1,
        alpha_q=0.5,
    )
    report = laser_report(lab, 0.068, 1e-6, 0.785)
    start = lib.Train.equidistant(2, lab.tau, 0.1)
    run = lib.simulate_hme(report.states[0], start, list(report.feedback), 1.5e6, samples=2, method="implicit")
    assert (
        abs(run.theta[-1]) == pytest.approx(3.14, abs=0.01)
        and lab.femtoseconds(abs(run.Delta[-1] - lab.tau / 2)) < 0.003
    )
    assert "3.14 rad between their phases. The gaps differ by 0 fs" in said(report)["2 pulses, with the reflections"]


def test_bad_input_is_refused_before_any_work():
    with pytest.raises(ValueError, match="one for each reflection"):
        laser_report(DIODE, [1, 2, 3], [1e-4, 1e-5])
    with pytest.raises(ValueError, match="reflectivity must lie between .* For -22 dB, give 0.00631"):
        laser_report(DIODE, 20, -22)
    with pytest.raises(TypeError, match="must be a Laboratory"):
        laser_report(DIODE.laser)


def test_prefixes():
    assert [si(x, "s") for x in (0, 999.6e-6, -1.234e-14, 39.4e9)] == ["0 s", "1 ms", "-12.3 fs", "39.4 Gs"]
