#include "CopyConstraints.h"

#include "ptopt/FragmentScaledForce.h"

#include "openmm/HarmonicAngleForce.h"
#include "openmm/reference/ReferenceConstraints.h"

#include <algorithm>

using namespace OpenMM;

namespace PtOpt {
namespace {

/// For each atom, the atoms that are constrained to it.
std::vector<Cluster> findNeighbours(const System& system, Span copy) {
    std::vector<Cluster> neighbours(copy.size);
    for (int atom = 0; atom < copy.size; atom++)
        neighbours[atom].centre = atom;
    for (int index = 0; index < system.getNumConstraints(); index++) {
        int i, j;
        double distance;
        system.getConstraintParameters(index, i, j, distance);
        if (!copy.holds(i) || system.getParticleMass(i) == 0)
            continue;
        for (auto [from, to] : {std::pair(i, j), std::pair(j, i)}) {
            neighbours[from - copy.first].satellites.push_back(to - copy.first);
            neighbours[from - copy.first].distances.push_back(distance);
        }
    }
    return neighbours;
}

/// Moves the constraints that form clusters out of `neighbours`.
std::vector<Cluster> takeClusters(std::vector<Cluster>& neighbours) {
    const auto isLeaf = [&](int atom) { return neighbours[atom].satellites.size() == 1; };
    std::vector<Cluster> clusters;
    for (Cluster& candidate : neighbours) {
        std::vector<int>& satellites = candidate.satellites;
        if (satellites.empty() || satellites.size() > MAX_SATELLITES ||
            !std::all_of(satellites.begin(), satellites.end(), isLeaf))
            continue;
        clusters.push_back(candidate);
        for (int atom : satellites)
            neighbours[atom].satellites.clear();
        satellites.clear();
    }
    return clusters;
}

/// The copy's equilibrium angles, from which OpenMM's solver estimates how the constraints are coupled.
std::unique_ptr<HarmonicAngleForce> findAngles(const System& system, Span copy) {
    auto angles = std::make_unique<HarmonicAngleForce>();
    const auto add = [&](int i, int j, int k, double angle) {
        if (copy.holds(i) && copy.holds(j) && copy.holds(k))
            angles->addAngle(i - copy.first, j - copy.first, k - copy.first, angle, 0);
    };
    for (int index = 0; index < system.getNumForces(); index++) {
        if (auto* stock = dynamic_cast<const HarmonicAngleForce*>(&system.getForce(index)))
            for (int term = 0; term < stock->getNumAngles(); term++) {
                int i, j, k;
                double angle, stiffness;
                stock->getAngleParameters(term, i, j, k, angle, stiffness);
                add(i, j, k, angle);
            }
        if (auto* fused = dynamic_cast<const FragmentScaledForce*>(&system.getForce(index)))
            for (int first = 0; first < system.getNumParticles(); first += fused->getNumAtomsPerCopy())
                for (const Angle& term : fused->getTerms().angles)
                    add(first + term.atoms[0], first + term.atoms[1], first + term.atoms[2], term.angle);
    }
    return angles;
}

} // namespace

std::vector<ConstraintSolver> makeConstraintSolvers(const System& system, Span copy,
                                                    const std::vector<double>& inverseMasses,
                                                    const Routines& routines) {
    std::vector<ConstraintSolver> solvers;
    std::vector<Cluster> neighbours = findNeighbours(system, copy);
    if (routines.makeClusterSolver)
        solvers.push_back(routines.makeClusterSolver(takeClusters(neighbours), inverseMasses));
    System rest;
    for (const Cluster& atom : neighbours) {
        rest.addParticle(system.getParticleMass(copy.first + atom.centre));
        for (std::size_t k = 0; k < atom.satellites.size(); k++)
            if (atom.centre < atom.satellites[k])
                rest.addConstraint(atom.centre, atom.satellites[k], atom.distances[k]);
    }
    if (rest.getNumConstraints() > 0) {
        rest.addForce(findAngles(system, copy).release());
        solvers.push_back(std::make_unique<ReferenceConstraints>(rest));
    }
    return solvers;
}

} // namespace PtOpt
