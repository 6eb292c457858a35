"""Ladders that tune themselves: the interface, the four tuners, and the driver that runs their rounds."""

from openmm_ptopt.methods.tuning.descriptions import (
    DEFAULT_TUNER,
    TUNERS,
    describe_tuner,
    restore_tuner,
    search_reason,
)
from openmm_ptopt.methods.tuning.driver import Step, Tuning
from openmm_ptopt.methods.tuning.feedback import Feedback
from openmm_ptopt.methods.tuning.interface import Proposal, Round, Tuner
from openmm_ptopt.methods.tuning.overlap import Overlap
from openmm_ptopt.methods.tuning.rate import RateControl
from openmm_ptopt.methods.tuning.rejection import EqualRejection

__all__ = [
    "DEFAULT_TUNER",
    "TUNERS",
    "EqualRejection",
    "Feedback",
    "Overlap",
    "Proposal",
    "RateControl",
    "Round",
    "Step",
    "Tuner",
    "Tuning",
    "describe_tuner",
    "restore_tuner",
    "search_reason",
]
