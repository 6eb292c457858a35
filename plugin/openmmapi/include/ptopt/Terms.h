// The force field of one copy of a molecule, as plain data in OpenMM's units. Atom indices count within the copy.
#pragma once

#include "ptopt/Restraints.h"

#include <algorithm>
#include <array>
#include <vector>

namespace PtOpt {

/// OpenMM's 1/(4 pi epsilon_0), in kJ nm/(mol e^2).
constexpr double COULOMB = 138.93545764438198;

/// A pair has Coulomb energy, and Lennard-Jones energy by the Lorentz-Berthelot rules, unless it is an Exception.
struct Atom {
    int residue;
    double charge, sigma, epsilon;
};

/// Replaces a pair's Coulomb and Lennard-Jones parameters; zeros exclude the pair. It leaves the GB terms alone.
struct Exception {
    std::array<int, 2> atoms;
    double chargeProduct, sigma, epsilon;
};

// A bonded term that is not `scaled` keeps its full strength and counts in no residue's energy.

/// k/2 (r - length)^2
struct Bond {
    std::array<int, 2> atoms;
    double length, k;
    bool scaled;
};

/// k/2 (theta - angle)^2
struct Angle {
    std::array<int, 3> atoms;
    double angle, k;
    bool scaled;
};

/// k (1 + cos(periodicity phi - phase))
struct Torsion {
    std::array<int, 4> atoms;
    int periodicity;
    double phase, k;
    bool scaled;
};

/// Energies on a size x size grid of two torsion angles, laid out as in CMAPTorsionForce.
struct Map {
    int size;
    std::vector<double> energies;
};

/// Two torsions of four atoms each, which usually share some. The energy is split among the distinct atoms.
struct MapTorsion {
    std::array<int, 8> atoms;
    int map;
};

struct BornAtom {
    double charge;
    double offsetRadius; ///< the atom's radius less Solvent::offset
    double scaledRadius; ///< the radius with which it screens others; negative for sulfur in GBn2
    double alpha, beta, gamma;
    int neckType;
};

/// One form for GBSAOBCForce and the HCT, OBC1, OBC2, GBn and GBn2 models. platforms/reference has the formulas.
struct Solvent {
    double coulomb = COULOMB; ///< the CustomGBForce models round this constant in their own way
    double soluteDielectric = 1, solventDielectric = 78.5;
    double kappa = 0;          ///< inverse Debye length
    double offset = 0.009;     ///< radius - offsetRadius
    double surfaceFactor = 0;  ///< the ACE term is surfaceFactor (radius + PROBE_RADIUS)^2 (radius/B)^6
    bool tanhRescaling = true; ///< false for HCT, which ignores alpha, beta and gamma
    bool engulfedTerm = false; ///< whether an atom wholly inside another gets GBSAOBCForce's correction
    double neckScale = 0, neckCutoff = 0;
    int numNeckTypes = 0; ///< 0 without a neck
    /// Position and height of the neck's maximum, at [type of the screened atom + numNeckTypes * type of the other].
    std::vector<double> neckPositions, neckHeights;
};

constexpr double PROBE_RADIUS = 0.14;

struct Terms {
    int numResidues = 0;
    std::vector<Atom> atoms;
    std::vector<Exception> exceptions; ///< at most one for a pair
    std::vector<Bond> bonds;
    std::vector<Angle> angles;
    std::vector<Torsion> torsions;
    std::vector<Map> maps;
    std::vector<MapTorsion> mapTorsions;
    /// If positive, Coulomb terms (exceptions too) have the dielectric constant dielectricSlope * r, with r in nm.
    double dielectricSlope = 0;
    std::vector<BornAtom> bornAtoms; ///< one for each atom, or none in vacuum
    Solvent solvent;
    std::vector<Restraint> restraints;
    std::vector<Parameter> parameters; ///< of the restraints

    bool hasSolvent() const { return !bornAtoms.empty(); }
    /// Whether there is any reason to loop over all pairs.
    bool hasPairs() const {
        const auto interacts = [](const Atom& atom) { return atom.charge != 0 || atom.epsilon != 0; };
        return hasSolvent() || std::any_of(atoms.begin(), atoms.end(), interacts);
    }
    /// Throws an OpenMMException if an index is out of range or a table has the wrong size.
    void validate() const;
};

} // namespace PtOpt
