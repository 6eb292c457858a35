"""Suzuki's fragment replica exchange, which heats a few residues in place of the whole molecule."""

from openmm_ptopt.methods.fragments.tempering import FragmentTempering

__all__ = ["FragmentTempering"]
