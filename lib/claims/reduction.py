"""Claims about the pulse, the forces, and the numerical scheme."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from .. import Forces, Train, compute_forces, simulate_eom, simulate_hme
from ..fourier import resampled, shifted
from ..hme.split_step import SplitStep
from ..measurements import measure_carrier_force, measure_satellite_force
from ..model import steady
from ..model.feedback import NO_FEEDBACK, Feedback
from ..pulse import Pulse, compute_modes, find_pulse, ring_spectrum
from .verdicts import Claim, judge


def reduction_claims(forces: Forces) -> Iterator[Claim]:
    pulse = forces.pulse
    stated = "text", "Width of the pulse", "about 2"
    yield Claim(*stated, f"{pulse.fwhm:.4f} (FWHM)", judge(pulse.stable, (pulse.fwhm, "2")))

    stated = "Fig. 2", "Neutral modes of the stable pulse", "2"
    spectrum = ring_spectrum(find_pulse(pulse.laser, pulse.tau / 2))
    zeros, growing = np.sum(np.abs(spectrum) < 1e-5), np.sum(spectrum.real > 1e-5)
    yield Claim(*stated, f"{zeros} neutral, {growing} growing", judge((zeros, growing) == (2, 0)))

    stated = "Eq. (9)", "B is the overlap of w with J ψ", "the force B"
    Delta, (B, _) = measure_carrier_force(pulse, [80, 100])
    printed, mended = _printed_force(pulse, Delta[1]), forces.B_t(Delta[1])
    ours = f"that overlap is {abs(printed / mended):.1%} of the force; "
    ours += f"with J − J_off, B_t({Delta[1]:.1f}) = {mended:.2e}"
    verdict = judge(abs(printed / B[1] - 1) < 0.1, holds_if_mended=abs(mended / B[1] - 1) < 0.1)
    yield Claim(*stated, ours, verdict, f"a pulse at that distance drifts at {B[1]:.2e}")

    stated = "Eq. (11)", "B decays at the rate Γ", "0.08"
    rate = np.log(forces.B_t(-80) / forces.B_t(-100)) / 20
    measured = np.log(B[0] / B[1]) / (Delta[0] - Delta[1])
    yield Claim(*stated, f"{rate:.4f}", judge(rate > 0, (rate, "0.08")), f"{measured:.3f}")

    stated = "text", "Size of the gain's force at distance 100", "of order 1e-4"
    B_t, B_p = forces.B_t(-100), forces.B_p(-100)
    verdict = judge(min(B_t, B_p) > 0, (np.log10(max(B_t, B_p)), "-4"))
    yield Claim(*stated, f"B_t = {B_t:.1e}, B_p = {B_p:.1e}", verdict)

    stated = "text", "B_p without linewidth enhancement", "0"
    plain = compute_forces(find_pulse(replace(pulse.laser, alpha_g=0, alpha_q=0), tolerance=1e-5))
    vanishes = abs(plain.C_p / plain.C_t) < 1e-6
    yield Claim(*stated, "under 1e-6 of B_t" if vanishes else "not 0", judge(vanishes))

    stated = "text", "The tails' force at distance 100", "negligible"
    ratio = forces.A_t(-100) / B_t
    yield Claim(*stated, f"A_t / B_t = {ratio:.0e}", judge(ratio < 1e-3))

    stated = "text", "Decay rate of the tails' force", "1/width, about 0.5"
    rate = np.log(forces.A_t(-40) / forces.A_t(-80)) / 40
    yield Claim(*stated, f"{rate:.2f}", judge(rate > 0, (rate, "0.5")))

    stated = "Fig. 3", "A satellite acts more from ahead", "yes"
    ahead, behind = forces.L_t([-3, 3])
    evidence = "{:.2f} and {:.3f}".format(*np.abs(measure_satellite_force(pulse, [-3, 3])[0]))
    yield Claim(*stated, f"L_t(−3) = {ahead:.2f}, L_t(3) = {behind:.3f}", judge(ahead > 2 * behind), evidence)

    product = forces.L_p(0) * np.cos(forces.u_p(0))
    yield Claim("App. A", "L_p(0) cos u_p(0)", "1", f"{product:.6f}", judge(abs(product - 1) < 1e-6))

    stated = "Eqs. (7), (8)", "The sum leaves out k = m, so a lone pulse rests (τ_f = 198)", "moves by 0"
    alone, echo = Train([100]), Feedback(1e-4, np.pi / 4, 198)
    runs = simulate_hme(pulse, alone, echo, 2e4), simulate_eom(forces, alone, echo, 2e4)
    moved, predicted = (run.positions[-1, 0] - 100 for run in runs)
    ours = f"with the term k = m, which its derivation has, it moves by {predicted:.1f} in 2e4 round trips"
    verdict = judge(abs(moved) < 0.01, holds_if_mended=abs(predicted / moved - 1) < 0.1)
    yield Claim(*stated, ours, verdict, f"moves by {moved:.1f}")

    stated = "App. B", "The control loop finds the frequency", "with ω + Δω"
    settled = [_control_error(pulse, sign) < 1e-3 for sign in (1, -1)]
    ours = "with " + " and ".join(compress(("ω + Δω", "ω − Δω"), settled))
    evidence = "as printed it {}; reversed, it {}".format(*("settles" if ok else "runs away" for ok in settled))
    yield Claim(*stated, ours, judge(settled[0], holds_if_mended=settled[1]), evidence)


def _printed_force(pulse: Pulse, Delta: float) -> float:
    """Eq. (9) to the letter: <w_t| J_s psi_c(z - Delta)>."""
    laser, w = pulse.laser, compute_modes(pulse).w_t
    J = pulse.state.jacobian()
    wake = (shifted(f, pulse.tau, Delta) for f in (pulse.g - laser.g0, pulse.q - laser.q0))
    return steady.pack(w.E, w.g, w.q).ravel() @ (J @ steady.pack(0 * pulse.E, *wake).ravel()) * pulse.dz


def _control_error(pulse: Pulse, sign: int) -> float:
    """How far the frequency is off after ten steps of Appendix B, if its measured change is added with `sign`."""
    frame = pulse.drift, pulse.frequency + 1e-3
    stepper = SplitStep(pulse.laser, NO_FEEDBACK, resampled(pulse.E, 2048), pulse.tau, frame, 0.2)
    for _ in range(10):
        before = stepper.frequency
        stepper.advance(stepper.step)
        stepper.frequency = before + sign * (before - stepper.frequency)
    return abs(stepper.frequency - pulse.frequency)
