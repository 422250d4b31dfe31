"""Beyond the reduction: steady states of the full HME, their branches, and the measured error of the EOM."""

from .branches import follow_train, hme_diagram
from .diagram import TrainBifurcation, TrainBranch, TrainDiagram
from .pump import PulseBifurcation, PulseBranch, pulse_branch
from .survey import ValidityMap, validity_map
from .trains import SteadyTrain, steady_train
from .validity import Validity, check_validity

__all__ = [
    "PulseBifurcation",
    "PulseBranch",
    "SteadyTrain",
    "TrainBifurcation",
    "TrainBranch",
    "TrainDiagram",
    "Validity",
    "ValidityMap",
    "check_validity",
    "follow_train",
    "hme_diagram",
    "pulse_branch",
    "steady_train",
    "validity_map",
]
