#include "ptopt/internal/RestraintEnergy.h"

#include "ptopt/internal/Dihedral.h"

#include <algorithm>

using OpenMM::Vec3;

namespace PtOpt {
namespace {

/// The energy for k = 1, and its derivative by the restrained coordinate.
struct Penalty {
    double energy, slope;
};

Penalty penaltyAt(double coordinate, RestraintForm form, const Well& well) {
    double offset = coordinate - well.target;
    if (form == RestraintForm::CosineTorsion)
        return {1 - std::cos(offset), std::sin(offset)};
    if (form == RestraintForm::Torsion)
        offset -= 2 * M_PI * std::floor(offset / (2 * M_PI) + 0.5);
    const double excess = std::max(std::abs(offset) - well.width, 0.0); // in this order, a NaN stays one
    return {excess * excess / 2, std::copysign(excess, offset)};
}

Vec3 separation(const Restraint& restraint, const Vec3* positions) {
    Vec3 sum;
    for (std::size_t i = 0; i < restraint.atoms.size(); i++)
        sum += positions[restraint.atoms[i]] * restraint.weights[i];
    return sum;
}

double addDistance(const Restraint& restraint, const Well& well, const Vec3* positions, Vec3* forces) {
    const Vec3 delta = separation(restraint, positions);
    const double r = norm(delta);
    const Penalty penalty = penaltyAt(r, restraint.form, well);
    if (penalty.slope != 0 && r != 0) {
        const Vec3 pull = delta * (well.k * penalty.slope / r);
        for (std::size_t i = 0; i < restraint.atoms.size(); i++)
            forces[restraint.atoms[i]] -= pull * restraint.weights[i];
    }
    return well.k * penalty.energy;
}

double addTorsion(const Restraint& restraint, const Well& well, const Vec3* positions, Vec3* forces) {
    const Dihedral dihedral(positions, restraint.atoms.data());
    const Penalty penalty = penaltyAt(dihedral.angle, restraint.form, well);
    if (penalty.slope != 0)
        dihedral.addForces(well.k * penalty.slope, forces);
    return well.k * penalty.energy;
}

} // namespace

double addRestraints(const std::vector<Restraint>& restraints, const Well* wells, const Vec3* positions, Vec3* forces) {
    double energy = 0;
    for (std::size_t i = 0; i < restraints.size(); i++) {
        if (wells[i].k == 0)
            continue;
        const auto add = restraints[i].form == RestraintForm::Distance ? addDistance : addTorsion;
        energy += add(restraints[i], wells[i], positions, forces);
    }
    return energy;
}

void priceRestraints(const std::vector<Restraint>& restraints, const Vec3* positions, const double* sets, int numSets,
                     int numParameters, double* energies) {
    for (const Restraint& restraint : restraints) {
        const double coordinate = restraint.form == RestraintForm::Distance
                                      ? norm(separation(restraint, positions))
                                      : Dihedral(positions, restraint.atoms.data()).angle;
        Well last{};
        double penalty = 0;
        for (int set = 0; set < numSets; set++) {
            const Well well = restraint.well(sets + static_cast<std::size_t>(set) * numParameters);
            if (set == 0 || well.target != last.target || well.width != last.width) // a guide's rungs share these
                penalty = penaltyAt(coordinate, restraint.form, well).energy;
            last = well;
            energies[set] += well.k * penalty;
        }
    }
}

} // namespace PtOpt
