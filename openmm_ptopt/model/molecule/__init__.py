"""What a molecule is: residues, chemistry, geometry, stereochemistry, and matching a reference."""
