"""The checkable statements of the paper, each computed and judged. They concern the paper's laser alone."""

from .pairs import pair_claims
from .reduction import reduction_claims
from .trains import train_claims
from .verdicts import Claim, ClaimTable

__all__ = ["Claim", "ClaimTable", "pair_claims", "reduction_claims", "train_claims"]
