#pragma once

#include "Routines.h"

#include "openmm/System.h"

namespace PtOpt {

/// The run of particles that makes up one copy.
struct Span {
    int first, size;
    bool holds(int particle) const { return particle >= first && particle < first + size; }
};

/// Solvers for the constraints of one copy, which work on arrays of that copy alone and on disjoint sets of its atoms.
///
/// The Context's own solver iterates until every constraint has converged, so one copy would change another's result.
std::vector<ConstraintSolver> makeConstraintSolvers(const OpenMM::System& system, Span copy,
                                                    const std::vector<double>& inverseMasses, const Routines& routines);

} // namespace PtOpt
