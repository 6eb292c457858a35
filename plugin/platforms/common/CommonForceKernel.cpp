#include "CommonForceKernel.h"

#include "CommonMover.h"
#include "ForceTables.h"
#include "KernelSources.h"

#include "openmm/common/ComputeForceInfo.h"
#include "openmm/common/ContextSelector.h"

#include <climits>
#include <numeric>

using namespace OpenMM;

namespace PtOpt {
namespace {

/// If another force has a cutoff, OpenMM exchanges molecules that look alike and wraps each into the periodic box.
/// This tells it that no two are alike, and that a copy must move as a whole.
class CopiesStayInPlace : public ComputeForceInfo {
public:
    CopiesStayInPlace(int numAtoms, int numCopies) : numAtoms(numAtoms), numCopies(numCopies) {}

    bool areParticlesIdentical(int first, int second) override { return first == second; }
    int getNumParticleGroups() override { return numCopies; }
    void getParticlesInGroup(int copy, std::vector<int>& particles) override {
        particles.resize(numAtoms);
        std::iota(particles.begin(), particles.end(), copy * numAtoms);
    }

private:
    int numAtoms, numCopies;
};

} // namespace

void CommonForceKernel::initialize(const System&, const FragmentScaledForce& force) {
    ContextSelector selector(cc);
    numAtoms = force.getNumAtomsPerCopy();
    numCopies = force.getNumCopies();
    numResidues = force.getNumResidues();
    solvated = force.getTerms().hasSolvent();
    for (const Atom& atom : force.getTerms().atoms)
        residues.push_back(atom.residue);
    residueScales.assign(static_cast<std::size_t>(numCopies) * numResidues, 1);
    upload(ForceTables(force.getTerms()));
    createKernels();
    cc.addForce(new CopiesStayInPlace(numAtoms, numCopies));
}

void CommonForceKernel::upload(const ForceTables& tables) {
    numBlocks = tables.numBlocks;
    numTerms = tables.numTerms;
    ends = tables.ends;
    numRestraints = tables.restraints.size();
    numSmallRestraints = tables.numSmallRestraints;
    restraintOrder = tables.restraintOrder;
    fill(cc, medium, std::vector{tables.medium}, Numbers::Real);
    fill(cc, parameters, tables.atoms, Numbers::Real);
    fill(cc, necks, tables.necks, Numbers::Real);
    fill(cc, masks, tables.masks);
    fill(cc, termAtoms, tables.termAtoms);
    fill(cc, termParameters, tables.termParameters, Numbers::Real);
    fill(cc, patches, tables.patches, Numbers::Real);
    fill(cc, shareStarts, tables.shareStarts);
    fill(cc, shareTerms, tables.shareTerms);
    fill(cc, restraints, tables.restraints);
    fill(cc, memberAtoms, tables.memberAtoms);
    fill(cc, memberWeights, tables.memberWeights, Numbers::Real);

    const std::size_t allAtoms = cc.getNumAtoms();
    if (static_cast<std::size_t>(numCopies) * 2 * numBlocks * numBlocks * Layout::TILE_SIZE > INT_MAX)
        throw OpenMMException("FragmentScaledForce: too many pairs of atoms for one Context; use fewer copies");
    fill(cc, scales, std::vector<double>(allAtoms, 1), Numbers::Real);
    fill(cc, skipped, std::vector<int>(numCopies));
    for (ComputeArray* sums : {&integrals, &byIntegral}) {
        fill(cc, *sums, std::vector<long long>(allAtoms));
        if (solvated)
            cc.addAutoclearBuffer(*sums);
    }
    allocate<double>(cc, pairEnergies, allAtoms * 2 * numBlocks, Numbers::Real);
    allocate<double>(cc, termEnergies, static_cast<std::size_t>(numCopies) * (numTerms + numRestraints), Numbers::Real);
    allocate<mm_double4>(cc, wells, static_cast<std::size_t>(numCopies) * numRestraints, Numbers::Real);
    allocate<double>(cc, accounts, allAtoms * 2, Numbers::Mixed);
}

// Sizes and the solvent model are arguments, not definitions: one compiled program serves every molecule.
void CommonForceKernel::createKernels() {
    const ComputeProgram program = cc.compileProgram(FORCE_SOURCE);
    const auto create = [&](const char* name, auto&&... arguments) {
        const ComputeKernel kernel = program->createKernel(name);
        addArguments(kernel, arguments...);
        return kernel;
    };
    ArrayInterface &posq = cc.getPosq(), &forces = cc.getLongForceBuffer();
    const int stride = cc.getPaddedNumAtoms(), flag = 0;
    sumBornIntegrals =
        create("sumBornIntegrals", numAtoms, numCopies, skipped, masks, posq, parameters, medium, necks, integrals);
    computePairs = create("computePairs", flag, flag, numAtoms, numCopies, skipped, masks, posq, parameters, medium,
                          scales, integrals, byIntegral, pairEnergies, forces, stride);
    applyChainRule = create("applyChainRule", numAtoms, numCopies, skipped, masks, posq, parameters, medium, necks,
                            byIntegral, forces, stride);
    computeBonded =
        create(numRestraints > 0 ? "computeBondedAndRestraints" : "computeBonded", flag, flag, numAtoms, numCopies,
               numTerms, ends, termAtoms, termParameters, patches, posq, medium, scales, termEnergies, forces, stride);
    if (numRestraints > 0)
        addArguments(computeBonded, numRestraints, numSmallRestraints, restraints, memberAtoms, memberWeights, wells);
    sumEnergies = create("sumEnergies", numAtoms, numCopies, numTerms + numRestraints, 2 * numBlocks, shareStarts,
                         shareTerms, termEnergies, pairEnergies, accounts);
}

void CommonForceKernel::launch(bool wantForces, bool wantEnergies) {
    for (const ComputeKernel& kernel : {computePairs, computeBonded}) {
        kernel->setArg(0, static_cast<int>(wantForces));
        kernel->setArg(1, static_cast<int>(wantEnergies));
    }
    const int pairThreads = numCopies * numBlocks * numBlocks * Layout::TILE_SIZE;
    if (solvated)
        sumBornIntegrals->execute(pairThreads, Layout::PAIR_GROUP_SIZE);
    if (pairThreads > 0)
        computePairs->execute(pairThreads, Layout::PAIR_GROUP_SIZE);
    if (solvated && wantForces)
        applyChainRule->execute(pairThreads, Layout::PAIR_GROUP_SIZE);
    const int restraintThreads = numSmallRestraints + (numRestraints - numSmallRestraints) * Layout::PAIR_GROUP_SIZE;
    if (numTerms + restraintThreads > 0)
        computeBonded->execute(numCopies * (numTerms + restraintThreads), Layout::PAIR_GROUP_SIZE);
    if (wantEnergies)
        sumEnergies->execute(2 * cc.getNumAtoms());
}

void CommonForceKernel::fillAccounts() {
    cc.clearBuffer(integrals); // OpenMM clears it only when it begins a force evaluation
    launch(false, true);
}

Energies CommonForceKernel::downloadEnergies() {
    std::vector<double> values;
    accounts.download(values, true);
    Energies energies{std::vector<double>(numCopies), std::vector<double>(residueScales.size())};
    for (int copy = 0; copy < numCopies; copy++) {
        const double* account = &values[2 * copy * numAtoms];
        energies.totals[copy] = std::accumulate(account, account + 2 * numAtoms, 0.0);
        for (int atom = 0; atom < numAtoms; atom++)
            energies.residues[copy * numResidues + residues[atom]] += account[atom];
    }
    energies.scaled = std::accumulate(energies.totals.begin(), energies.totals.end(), 0.0);
    for (std::size_t i = 0; i < residueScales.size(); i++)
        energies.scaled += (residueScales[i] - 1) * energies.residues[i];
    return energies;
}

void CommonForceKernel::execute(ContextImpl&, bool includeForces, Energies* energies) {
    ContextSelector selector(cc);
    launch(includeForces, energies != nullptr);
    if (energies)
        *energies = downloadEnergies();
}

void CommonForceKernel::setResidueScales(ContextImpl&, const std::vector<double>& values) {
    ContextSelector selector(cc);
    residueScales = values;
    std::vector<double> atomScales;
    for (int copy = 0; copy < numCopies; copy++)
        for (int residue : residues)
            atomScales.push_back(values[copy * numResidues + residue]);
    scales.upload(atomScales, true);
}

void CommonForceKernel::setWells(ContextImpl&, const std::vector<Well>& values) {
    ContextSelector selector(cc);
    std::vector<mm_double4> rows;
    for (int copy = 0; copy < numCopies; copy++)
        for (int restraint : restraintOrder) {
            const Well& well = values[copy * numRestraints + restraint];
            rows.emplace_back(well.k, well.target, well.width, 0);
        }
    wells.upload(rows, true);
}

Energies CommonForceKernel::computeEnergies(ContextImpl&) {
    ContextSelector selector(cc);
    fillAccounts();
    return downloadEnergies();
}

std::unique_ptr<Mover> CommonForceKernel::createMover(MoveTables tables) {
    return std::make_unique<CommonMover>(*this, tables);
}

} // namespace PtOpt
