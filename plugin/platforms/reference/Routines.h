// The Reference and CPU platforms share their kernels, and differ in the routines that do the arithmetic.
#pragma once

#include "ptopt/Terms.h"
#include "ptopt/internal/MoveTables.h"

#include "openmm/Vec3.h"
#include "openmm/reference/ReferenceConstraintAlgorithm.h"

#include <cstdint>
#include <memory>

namespace PtOpt {

/// One copy's arrays, each with an entry for each atom. A null output is not wanted.
struct CopyArrays {
    const OpenMM::Vec3* positions;
    const double* scales;
    const Well* wells;    ///< unlike the others, for each restraint
    OpenMM::Vec3* forces; ///< the scaled forces are added to these
    double* energies;     ///< set to each atom's unscaled share
};

class Evaluator {
public:
    virtual ~Evaluator() = default;
    /// If energies are wanted, returns that of the terms which are never scaled.
    virtual double evaluate(const CopyArrays& copy) = 0;
};

class ClashFinder {
public:
    virtual ~ClashFinder() = default;
    /// The scaled clashes between the atoms of each of the move's motions and all others, in one copy.
    /// It may stop adding once it has reached the ceiling.
    virtual double sum(const Move& move, const OpenMM::Vec3* positions, const double* scales, double ceiling) = 0;
};

constexpr int MAX_SATELLITES = 3;

/// An atom with up to three others constrained to it and to nothing else, such as a methyl group.
struct Cluster {
    int centre;
    std::vector<int> satellites;
    std::vector<double> distances;
};

using ConstraintSolver = std::unique_ptr<OpenMM::ReferenceConstraintAlgorithm>;

struct Routines {
    std::unique_ptr<Evaluator> (*makeEvaluator)(const Terms& terms);
    /// Sets each atom's entry to normalNoise(key, step, atom).
    void (*drawNoise)(std::uint64_t key, std::uint64_t step, std::vector<OpenMM::Vec3>& noise);
    /// Null if all constraints are left to OpenMM.
    ConstraintSolver (*makeClusterSolver)(const std::vector<Cluster>& clusters,
                                          const std::vector<double>& inverseMasses);
    /// The tables must outlive it.
    std::unique_ptr<ClashFinder> (*makeClashFinder)(const MoveTables& tables);
};

const Routines& referenceRoutines();

} // namespace PtOpt
