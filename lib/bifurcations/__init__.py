"""Bifurcations under feedback, found by continuation of the reduced equations or of the full one."""

# ruff: noqa: F401
from .diagram import bifurcation_diagram
from .hme_branches import follow_train, hme_diagram
from .orbit_search import periodic_orbits
from .orbits import Orbit, OrbitBifurcation, OrbitBranch, OrbitDiagram
from .results import Bifurcation, BifurcationDiagram, Branch, TrainDiagram
from .two_parameters import BifurcationCurve, CodimensionTwo, TwoParameterDiagram, two_parameter_diagram
