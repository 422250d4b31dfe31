"""The bifurcations of two pulses under feedback, found by continuation of the EOM."""

from .diagram import Bifurcation, BifurcationDiagram, Branch, bifurcation_diagram
from .orbits import Orbit, OrbitBifurcation, OrbitBranch, OrbitDiagram
from .oscillations import periodic_orbits
from .plane import BifurcationCurve, CodimensionTwo, TwoParameterDiagram, two_parameter_diagram

__all__ = [
    "Bifurcation",
    "BifurcationCurve",
    "BifurcationDiagram",
    "Branch",
    "CodimensionTwo",
    "Orbit",
    "OrbitBifurcation",
    "OrbitBranch",
    "OrbitDiagram",
    "TwoParameterDiagram",
    "bifurcation_diagram",
    "periodic_orbits",
    "two_parameter_diagram",
]
