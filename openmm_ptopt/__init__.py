"""Replica exchange for peptides and small proteins in implicit solvent."""
