// The specification of the restraints, in plain double precision.
#pragma once

#include "ptopt/Restraints.h"

#include "openmm/Vec3.h"

namespace PtOpt {

/// Adds the forces of one copy's restraints, each in its well, and returns their energy.
double addRestraints(const std::vector<Restraint>& restraints, const Well* wells, const OpenMM::Vec3* positions,
                     OpenMM::Vec3* forces);

/// Adds to energies[set] what one copy's restraints cost with the parameters at sets[set * numParameters].
void priceRestraints(const std::vector<Restraint>& restraints, const OpenMM::Vec3* positions, const double* sets,
                     int numSets, int numParameters, double* energies);

} // namespace PtOpt
