"""Random lasers through the whole method: each must end in a checked result or in a true refusal.

    python tests/benchmarks/survey.py [COUNT [FIRST]]

These lasers are below threshold, and survey_above.py has those above it. From number 200 on they have dispersion of
up to 20 times the filter, and most have a Kerr effect. All 300 take a quarter of an hour on two cores.
The exit status is 1 if any has a fault.
"""

import sys
import warnings
from collections import Counter
from dataclasses import replace

import numpy as np

import lib
from lib import Feedback, Laser, Train
from lib.eom.limits import closest_distance, strongest_feedback
from lib.fourier import fast_size
from lib.model.equation import chirpiness
from lib.model.exponential import Exponential
from lib.model.stepping import GridEquation

RANGES = {
    "gamma": (3, 20),
    "k": (0.03, 0.2),
    "alpha_g": (0, 2.5),
    "alpha_q": (0, 1),
    "pump": (0.85, 0.995),
    "Gamma": (0.03, 0.2),
    "q0": (0.1, 0.4),
    "s": (8, 40),
}


def random_laser(seed):
    random = np.random.default_rng(seed)
    laser = Laser(**{name: random.uniform(*span) for name, span in RANGES.items()})
    if seed < 200:
        return laser
    beta = random.choice([-1, 1]) * 10 ** random.uniform(-1, 1.3) / (2 * laser.gamma**2)
    return replace(laser, beta=beta, kerr=random.choice([0, 1, 1]) * 10 ** random.uniform(-2, 0))


def steady_pulse_forms(laser):
    """Whether plain time stepping turns any of nine humps into one steady pulse."""
    width, tau = 1 / (laser.gamma * np.sqrt(laser.g_th)), 10 / laser.Gamma
    points = fast_size(3 * tau / width)
    z = (np.arange(points) - points // 2) * tau / points
    for energy in np.array([2, 6, 18]) / laser.s:
        for wide in width * np.array([2, 5, 12]):
            E = np.sqrt(energy / (2 * wide)) / np.cosh(np.clip(z / wide, -300, 300))
            off = complex(laser.net_gain(laser.g0, laser.q0))
            equation = GridEquation(laser, Feedback(), E.size, tau)
            stepper, peaks = Exponential(equation, E, (0, 0), 0.5 / laser.g_th, off), []
            while len(peaks) < 30 * chirpiness(laser) ** 0.5 and (not peaks or peaks[-1] > 1e-3 / laser.s):
                stepper.advance(100 * stepper.step)
                peaks.append(np.mean(np.abs(stepper.field) ** 2) * tau)
            if peaks[-1] > 1e-3 / laser.s and np.ptp(peaks[-8:]) < 1e-4 * peaks[-1]:
                I = np.abs(stepper.field) ** 2
                if np.count_nonzero((np.roll(I, 1) < I) & (np.roll(I, -1) <= I) & (I.max() / 3 < I)) == 1:
                    return True  # and not a bound pair
    return False


def setting(forces, seed):
    """A ring and an echo that stand to this laser about as the paper's stand to its own."""
    pulse, random = forces.pulse, np.random.default_rng([seed, 1])
    spacing = max(8 / pulse.laser.Gamma, 1.5 * closest_distance(pulse), 30 * pulse.fwhm)
    eta = strongest_feedback(forces) * random.uniform(0.02, 0.3)
    return 2 * spacing, Feedback(eta, random.uniform(0, 2 * np.pi), spacing)


def check_diagram(forces, feedback, tau):
    """Between its bifurcations, the diagram must have the states that `fixed_points` finds."""
    span = tau / 2 + forces.pulse.fwhm * np.array([-20, 3])
    diagram = lib.bifurcation_diagram(forces, feedback, "tau_f", span, tau)
    edges = np.array([span[0], *(point.parameter for point in diagram.bifurcations), span[1]])
    for value in ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > 1e-5 * forces.pulse.fwhm]:
        if not diagram.notes:  # which would say where branches are lost in round-off
            drawn = sum(np.count_nonzero(np.diff(branch.parameter > value)) for branch in diagram.branches)
            found = len(lib.fixed_points(forces, replace(feedback, tau_f=value), tau))
            assert drawn == found, f"The diagram has {drawn} states at tau_f = {value}, and fixed_points {found}."


def check_trains(forces, feedback, tau):
    pulse, guess = forces.pulse, Train([0, 0.48 * tau], [0, 1], tau)
    free = lib.steady_train(pulse, guess)
    tails = 2 * forces.A_p(-tau / 2, tau) + 2 * abs(forces.C_p / forces.C_t) * forces.A_t(-tau / 2, tau)
    assert np.abs(free.eigenvalues).min() <= 3 * tails, f"The tails do not explain the eigenvalues {free.eigenvalues}."
    for gap in free.Delta, lib.steady_state(forces, guess).train.gaps[0]:
        assert abs(gap - tau / 2) < 1e-2 * pulse.fwhm, f"A free pair rests at {gap}, not at {tau / 2}."
    for point in lib.fixed_points(forces, feedback, tau):
        guess = Train([0, point.Delta], [0, point.theta], tau)
        assert lib.steady_state(forces, guess, feedback).stable == point.stable, f"steady_state differs on {point}."
        if point.Delta == tau / 2:  # the other states need not outlast the terms that the EOM leave out
            nudged = Train([0, point.Delta + 0.01 * pulse.fwhm], [0, point.theta + 0.01], tau)
            assert abs(lib.steady_train(pulse, nudged, feedback).Delta - tau / 2) < 1e-2 * pulse.fwhm


def examine(seed):
    laser = random_laser(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error", lib.IncompleteWarning)
        warnings.simplefilter("ignore", lib.ValidityWarning)
        try:
            pulse = lib.find_pulse(laser)
        except lib.NoPulseError as refusal:
            assert not steady_pulse_forms(laser), f"A pulse forms, against this refusal: {refusal}"
            return {"ending": "refused, rightly", "error": np.nan}
        forces = lib.compute_forces(pulse)
        tau, feedback = setting(forces, seed)
        check_diagram(forces, feedback, tau)
        check_trains(forces, feedback, tau)
        pair = Train([0, 0.48 * tau], [0, 1], tau)
        validity = lib.check_validity(forces, pair, feedback)
        if validity.error > 0.1:  # that must be the price of the first order, and so shrink with the echo
            fainter = lib.check_validity(forces, pair, replace(feedback, eta=feedback.eta / 10))
            assert fainter.error < validity.error / 3, f"{validity} With a tenth of the echo: {fainter}"
    return {"ending": "result", "error": validity.error}


def run_survey(examine):
    count, first = (int(word) for word in [*sys.argv[1:], *("300", "0")[len(sys.argv) - 1 :]])
    with warnings.catch_warnings(action="ignore"):
        data = lib.sweep(examine, {"seed": range(first, first + count)})
    faults = data.seed.values[data.message != ""]
    for seed in faults:
        print(f"seed {seed}: {data.message.sel(seed=seed).item()}")
    print(dict(Counter(map(str, data.ending.values[data.status == "ok"]))), f"and {faults.size} faults")
    return data


if __name__ == "__main__":
    assert steady_pulse_forms(Laser()), "The check of refusals cannot fail."
    data = run_survey(examine)
    print(f"error of the EOM: median {data.error.median():.2%}, largest {data.error.max():.2%}")
    sys.exit(bool((data.message != "").any()))
