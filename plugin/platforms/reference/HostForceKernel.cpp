#include "HostKernels.h"
#include "HostMover.h"

#include <numeric>

using namespace OpenMM;

namespace PtOpt {

void HostForceKernel::initialize(const System& system, const FragmentScaledForce& force) {
    numAtoms = force.getNumAtomsPerCopy();
    numCopies = force.getNumCopies();
    numResidues = force.getNumResidues();
    numRestraints = force.getTerms().restraints.size();
    for (const Atom& atom : force.getTerms().atoms)
        residues.push_back(atom.residue);
    shares.resize(numAtoms);
    scales.assign(system.getNumParticles(), 1);
    evaluator = routines.makeEvaluator(force.getTerms());
}

void HostForceKernel::execute(ContextImpl& context, bool includeForces, Energies* energies) {
    if (!includeForces && !energies)
        return;
    if (energies)
        *energies = {std::vector<double>(numCopies), std::vector<double>(numCopies * numResidues)};
    const auto& data = hostData(context);
    for (int copy = 0; copy < numCopies; copy++) {
        const int first = copy * numAtoms;
        Vec3* forces = includeForces ? &(*data.forces)[first] : nullptr;
        const double fixed =
            evaluator->evaluate({&(*data.positions)[first], &scales[first], wells.data() + copy * numRestraints, forces,
                                 energies ? shares.data() : nullptr});
        if (energies)
            account(copy, fixed, *energies);
    }
}

void HostForceKernel::account(int copy, double fixed, Energies& energies) const {
    double total = fixed, scaled = energies.scaled + fixed;
    for (int atom = 0; atom < numAtoms; atom++) {
        total += shares[atom];
        scaled += scales[copy * numAtoms + atom] * shares[atom];
        energies.residues[copy * numResidues + residues[atom]] += shares[atom];
    }
    energies.totals[copy] = total;
    energies.scaled = scaled;
}

void HostForceKernel::setResidueScales(ContextImpl&, const std::vector<double>& residueScales) {
    for (int copy = 0; copy < numCopies; copy++)
        for (int atom = 0; atom < numAtoms; atom++)
            scales[copy * numAtoms + atom] = residueScales[copy * numResidues + residues[atom]];
}

Energies HostForceKernel::computeEnergies(ContextImpl& context) {
    requirePositions(context);
    Energies energies;
    execute(context, false, &energies);
    return energies;
}

std::unique_ptr<Mover> HostForceKernel::createMover(MoveTables tables) {
    return std::make_unique<HostMover>(*this, routines, std::move(tables));
}

double HostForceKernel::scaledEnergy(int copy, const Vec3* positions) {
    const double fixed =
        evaluator->evaluate({positions, scalesOf(copy), wells.data() + copy * numRestraints, nullptr, shares.data()});
    return std::inner_product(shares.begin(), shares.end(), scalesOf(copy), fixed);
}

} // namespace PtOpt
