// The specification of FragmentScaledForce: every term of one copy, in plain double precision.
#pragma once

#include "MapSpline.h"

#include "openmm/Vec3.h"

#include <cmath>
#include <set>

namespace PtOpt {

/// One evaluation of one copy.
struct Evaluation {
    Evaluation(const OpenMM::Vec3* positions, std::vector<double> atomScales)
        : positions(positions), scales(std::move(atomScales)), forces(scales.size()), energies(scales.size()) {}

    /// Splits a term's energy equally among its distinct atoms. Returns the factor by which the term is scaled.
    double add(const std::set<int>& atoms, double energy, bool scaled = true) {
        if (!scaled) {
            fixedEnergy += energy;
            return 1;
        }
        double scale = 0;
        for (int atom : atoms) {
            energies[atom] += energy / atoms.size();
            scale += scales[atom] / atoms.size();
        }
        return scale;
    }

    /// The same for a pair, without the cost of a set.
    double addPair(int i, int j, double energy) {
        energies[i] += energy / 2;
        energies[j] += energy / 2;
        return (scales[i] + scales[j]) / 2;
    }

    double distance(int i, int j) const {
        const OpenMM::Vec3 delta = positions[j] - positions[i];
        return std::sqrt(delta.dot(delta));
    }

    /// Applies the forces of an energy that has this derivative by the distance of two atoms.
    void addRadialForce(int i, int j, double slope) {
        if (slope == 0)
            return;
        const OpenMM::Vec3 force = (positions[j] - positions[i]) * (slope / distance(i, j));
        forces[i] += force;
        forces[j] -= force;
    }

    const OpenMM::Vec3* positions;
    std::vector<double> scales;       ///< of each atom
    std::vector<OpenMM::Vec3> forces; ///< scaled
    std::vector<double> energies;     ///< each atom's unscaled share
    double fixedEnergy = 0;           ///< of the terms that are never scaled
};

/// A function's value and its derivative.
struct Sloped {
    double value = 0, slope = 0;
};

void addBonded(const Terms& terms, const std::vector<MapSpline>& maps, Evaluation& evaluation);
void addNonbonded(const Terms& terms, Evaluation& evaluation);
void addSolvent(const Terms& terms, Evaluation& evaluation);

} // namespace PtOpt
