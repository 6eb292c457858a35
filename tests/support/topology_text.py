"""A Model written as CHARMM's files and as GROMACS's, with a type of its own for each atom and the same energy."""

import math

import openmm

from support.pdb_text import xyz

KCAL = 4.184


def _terms(model):
    """Atoms as (charge, sigma, epsilon), then bonds, angles and torsions, all as plain numbers."""

    def rows(kind, count, term):
        force = next(force for force in model.system.getForces() if isinstance(force, kind))
        found = (getattr(force, f"get{term}Parameters")(index) for index in range(getattr(force, f"getNum{count}")()))
        return [[getattr(value, "_value", value) for value in row] for row in found]

    return (
        rows(openmm.NonbondedForce, "Particles", "Particle"),
        rows(openmm.HarmonicBondForce, "Bonds", "Bond"),
        rows(openmm.HarmonicAngleForce, "Angles", "Angle"),
        rows(openmm.PeriodicTorsionForce, "Torsions", "Torsion"),
    )


def _mass(model, atom):
    return model.system.getParticleMass(atom.index)._value


def _numbers(atoms):
    return " ".join(str(atom + 1) for atom in atoms)


def gromacs_files(model, first_residue):
    """The texts of a force field's itp file, of a top file that includes it as forces.itp, and of a gro file."""
    particles, bonds, angles, torsions = _terms(model)
    atoms = list(model.topology.atoms())
    types = [
        f"T{a.index} {a.element.atomic_number} {_mass(model, a)} 0.0 A {sigma} {epsilon}"
        for a, (_, sigma, epsilon) in zip(atoms, particles, strict=True)
    ]
    bonded = {frozenset(bond[:2]) for bond in bonds} | {frozenset(angle[0:3:2]) for angle in angles}
    pairs = {frozenset(torsion[0:4:3]) for torsion in torsions} | _three_bonds_apart(model)
    top = ["; written for a test", '#include "forces.itp"', "[ moleculetype ]", "Peptide 3", "[ atoms ]"]
    for a, (charge, _, _) in zip(atoms, particles, strict=True):
        top.append(f"{a.index + 1} T{a.index} {a.residue.index + first_residue} {a.residue.name} {a.name} 1 {charge}")
    top += ["[ bonds ]", *(f"{_numbers(row[:2])} 1 {row[2]} {row[3]}" for row in bonds)]
    top += ["[ pairs ]", *(f"{_numbers(sorted(pair))} 1" for pair in pairs - bonded)]
    top += ["[ angles ]", *(f"{_numbers(row[:3])} 1 {math.degrees(row[3])} {row[4]}" for row in angles)]
    top += ["[ dihedrals ]", *(f"{_numbers(row[:4])} 9 {math.degrees(row[5])} {row[6]} {row[4]}" for row in torsions)]
    top += ["[ system ]", "test", "[ molecules ]", "Peptide 1"]
    gro = ["test", f"{len(atoms):5d}"]
    for a, position in zip(atoms, xyz(model), strict=True):
        label = f"{a.residue.index + first_residue:5d}{a.residue.name:<5}{a.name:>5}{a.index + 1:5d}"
        gro.append(label + "".join(f"{x:8.3f}" for x in position))
    files = (["[ defaults ]", f"1 2 yes 0.5 {1 / 1.2}", "[ atomtypes ]", *types], top, [*gro, "   5.0   5.0   5.0"])
    return ["\n".join(lines) + "\n" for lines in files]


def _three_bonds_apart(model):
    bonds = [(a.index, b.index) for bond in model.topology.bonds() for a, b in (bond, bond[::-1])]
    return {frozenset((a, d)) for a, b in bonds for c, d in bonds if (b, c) in bonds and a != c and b != d}


def charmm_files(model, first_residue):
    """The texts of a parameter file, of a PSF file and of a card file."""
    particles, bonds, angles, torsions = _terms(model)
    atoms = list(model.topology.atoms())

    def types(indices):
        return " ".join(f"T{index}" for index in indices)

    def section(name, rows):
        return ["", f"{len(rows):8d} !{name}", *([_numbers(row) for row in rows] or [""])]

    prm = ["* written for a test", "*", "ATOMS"]
    prm += [f"MASS {a.index + 1} T{a.index} {_mass(model, a)} {a.element.symbol}" for a in atoms]
    prm += ["BONDS", *(f"{types(row[:2])} {row[3] / 200 / KCAL} {10 * row[2]}" for row in bonds)]
    prm += ["ANGLES", *(f"{types(row[:3])} {row[4] / 2 / KCAL} {math.degrees(row[3])}" for row in angles)]
    prm += ["DIHEDRALS", *(f"{types(row[:4])} {row[6] / KCAL} {row[4]} {math.degrees(row[5])}" for row in torsions)]
    prm.append(f"NONBONDED nbxmod 5 e14fac {1 / 1.2}")
    for index, (_, sigma, epsilon) in enumerate(particles):
        radius = 5 * sigma * 2 ** (1 / 6)
        prm.append(f"T{index} 0 {-epsilon / KCAL} {radius} 0 {-epsilon / KCAL / 2} {radius}")

    psf = ["PSF EXT XPLOR", "", "       1 !NTITLE", "* written for a test", "", f"{len(atoms):8d} !NATOM"]
    crd = ["* written for a test", "*", f"{len(atoms):10d}  EXT"]
    for a, (charge, _, _), (x, y, z) in zip(atoms, particles, 10 * xyz(model), strict=True):
        number, names = a.residue.index + first_residue, f"{a.residue.name} {a.name}"
        psf.append(f"{a.index + 1} PROA {number} {names} T{a.index} {charge} {_mass(model, a)} 0")
        crd.append(f"{a.index + 1:10d}{a.residue.index + 1:10d}  {names} {x:.8f} {y:.8f} {z:.8f} PROA {number} 0.0")
    psf += section("NBOND: bonds", [row[:2] for row in bonds]) + section("NTHETA: angles", [row[:3] for row in angles])
    psf += section("NPHI: dihedrals", list(dict.fromkeys(tuple(row[:4]) for row in torsions)))
    psf += section("NIMPHI: impropers", []) + section("NDON: donors", []) + section("NACC: acceptors", [])
    return ["\n".join(lines) + "\n" for lines in ([*prm, "END"], [*psf, "", "       0       0 !NGRP NST2"], crd)]
