"""From a molecule to a System: force fields, solvents and D-residues."""
