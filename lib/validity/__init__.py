"""The error of the reduced equations, measured against the full one."""

# ruff: noqa: F401
from .check import Validity, check_validity
from .maps import ValidityMap, validity_map
