#include "HostKernels.h"

using namespace OpenMM;

namespace PtOpt {

void HostForceKernel::initialize(const System& system, const FragmentScaledForce& force) {
    numAtoms = force.getNumAtomsPerCopy();
    numCopies = force.getNumCopies();
    numResidues = force.getNumResidues();
    for (const Atom& atom : force.getTerms().atoms)
        residues.push_back(atom.residue);
    energies.resize(numAtoms);
    scales.assign(system.getNumParticles(), 1);
    evaluator = routines.makeEvaluator(force.getTerms());
}

double HostForceKernel::execute(ContextImpl& context, bool includeForces, bool includeEnergy) {
    if (!includeForces && !includeEnergy)
        return 0;
    const auto& data = hostData(context);
    double energy = 0;
    for (int first = 0; first < numCopies * numAtoms; first += numAtoms) {
        Vec3* forces = includeForces ? &(*data.forces)[first] : nullptr;
        const double fixed = evaluator->evaluate(
            {&(*data.positions)[first], &scales[first], forces, includeEnergy ? energies.data() : nullptr});
        if (includeEnergy) {
            energy += fixed;
            for (int atom = 0; atom < numAtoms; atom++)
                energy += scales[first + atom] * energies[atom];
        }
    }
    return energy;
}

void HostForceKernel::setResidueScales(ContextImpl&, const std::vector<double>& residueScales) {
    for (int copy = 0; copy < numCopies; copy++)
        for (int atom = 0; atom < numAtoms; atom++)
            scales[copy * numAtoms + atom] = residueScales[copy * numResidues + residues[atom]];
}

Energies HostForceKernel::computeEnergies(ContextImpl& context) {
    requirePositions(context);
    const std::vector<Vec3>& positions = *hostData(context).positions;
    Energies result{std::vector<double>(numCopies), std::vector<double>(numCopies * numResidues)};
    for (int copy = 0; copy < numCopies; copy++) {
        const int first = copy * numAtoms;
        result.totals[copy] = evaluator->evaluate({&positions[first], &scales[first], nullptr, energies.data()});
        for (int atom = 0; atom < numAtoms; atom++) {
            result.totals[copy] += energies[atom];
            result.residues[copy * numResidues + residues[atom]] += energies[atom];
        }
    }
    return result;
}

} // namespace PtOpt
