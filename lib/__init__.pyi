# The stable interface. `__init__.py` reads these imports, and carries each out when its name is first used.

from .bifurcations import (
    BifurcationDiagram,
    OrbitDiagram,
    TrainDiagram,
    TwoParameterDiagram,
    bifurcation_diagram,
    follow_train,
    hme_diagram,
    periodic_orbits,
    two_parameter_diagram,
)
from .delay.search import find_delay_pulse
from .delay.simulate import DelayRun, simulate_delay
from .delay.steady import DelayPulse
from .design import Design, design_feedback
from .eom import FixedPoint, Portrait, compute_portrait, fixed_points, pair_flow, simulate_eom
from .eom.forces import Forces, compute_forces
from .errors import ConvergenceError, IncompleteWarning, NoPulseError, PulseWarning, ValidityWarning
from .hme.evolve import evolve_field
from .hme.simulate import simulate_hme
from .hme.steady_trains import SteadyTrain, steady_train
from .model.feedback import Feedback
from .model.laboratory import Laboratory, Readings
from .model.parameters import Laser, Train
from .pulse import (
    Modes,
    Pulse,
    PulseBranch,
    compute_modes,
    diffusion_matrix,
    find_pulse,
    harmonic_branches,
    pulse_branch,
    ring_spectrum,
)
from .report.result import Report
from .report.study import laser_report
from .runs.result import Run, Snapshots
from .saved import continue_run, load, save
from .sweeps import sweep
from .timing.result import Timing, pulse_timing
from .trains import (
    Comb,
    Jitter,
    Kuramoto,
    Regime,
    Spectrum,
    SteadyState,
    Twins,
    classify,
    comb_spectrum,
    diverge_twins,
    equidistant_eigenvalues,
    harmonic_kuramoto,
    kuramoto_limit,
    locking_strength,
    lyapunov_spectrum,
    random_train,
    splay_states,
    steady_state,
    steady_states,
    train_jitter,
)
from .validity import Validity, ValidityMap, check_validity, validity_map

__all__ = [
    "BifurcationDiagram",
    "Comb",
    "ConvergenceError",
    "DelayPulse",
    "DelayRun",
    "Design",
    "Feedback",
    "FixedPoint",
    "Forces",
    "IncompleteWarning",
    "Jitter",
    "Kuramoto",
    "Laboratory",
    "Laser",
    "Modes",
    "NoPulseError",
    "OrbitDiagram",
    "Portrait",
    "Pulse",
    "PulseBranch",
    "PulseWarning",
    "Readings",
    "Regime",
    "Report",
    "Run",
    "Snapshots",
    "Spectrum",
    "SteadyState",
    "SteadyTrain",
    "Timing",
    "Train",
    "TrainDiagram",
    "Twins",
    "TwoParameterDiagram",
    "Validity",
    "ValidityMap",
    "ValidityWarning",
    "bifurcation_diagram",
    "check_validity",
    "classify",
    "comb_spectrum",
    "compute_forces",
    "compute_modes",
    "compute_portrait",
    "continue_run",
    "design_feedback",
    "diffusion_matrix",
    "diverge_twins",
    "equidistant_eigenvalues",
    "evolve_field",
    "find_delay_pulse",
    "find_pulse",
    "fixed_points",
    "follow_train",
    "harmonic_branches",
    "harmonic_kuramoto",
    "hme_diagram",
    "kuramoto_limit",
    "laser_report",
    "load",
    "locking_strength",
    "lyapunov_spectrum",
    "pair_flow",
    "periodic_orbits",
    "pulse_branch",
    "pulse_timing",
    "random_train",
    "ring_spectrum",
    "save",
    "simulate_delay",
    "simulate_eom",
    "simulate_hme",
    "splay_states",
    "steady_state",
    "steady_states",
    "steady_train",
    "sweep",
    "train_jitter",
    "two_parameter_diagram",
    "validity_map",
]
