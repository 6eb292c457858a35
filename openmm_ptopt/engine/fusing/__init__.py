"""Replaces a System's stock forces with one FragmentScaledForce."""

from openmm_ptopt.engine.fusing.system import NotFusable, fuse

__all__ = ["NotFusable", "fuse"]
