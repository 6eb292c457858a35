"""Answers from a run directory: diagnostics, thermodynamics, structures, export and the report."""
