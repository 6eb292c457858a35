#include "CommonForceKernel.h"

#include "CommonMover.h"
#include "ForceTables.h"
#include "KernelSources.h"

#include "openmm/common/ComputeForceInfo.h"
#include "openmm/common/ContextSelector.h"

#include <climits>
#include <cstdlib>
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

/// The slopes of the Born integrals pay to keep while they stay in a GPU's cache: at 640 atoms, 24 copies fill 40 MB.
/// The number of copies must have no say, since slopes that are computed again are rounded differently.
bool shouldKeepSlopes(int numAtoms) {
    const char* variable = std::getenv("PTOPT_KEEP_SLOPES");
    const std::string choice = variable ? variable : "";
    if (choice != "" && choice != "0" && choice != "1")
        throw OpenMMException("PTOPT_KEEP_SLOPES must be 0 or 1, not " + choice);
    return choice == "" ? numAtoms <= 640 : choice == "1";
}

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
    keepsSlopes = solvated && shouldKeepSlopes(numAtoms);
    const ForceTables tables(force.getTerms());
    upload(tables);
    createKernels(tables);
    cc.addForce(new CopiesStayInPlace(numAtoms, numCopies));
}

void CommonForceKernel::upload(const ForceTables& tables) {
    tilesPerCopy = tables.tileBlocks.size();
    numEnergySlots = tilesPerCopy > 0 ? tables.numBlocks + 1 : 0;
    numTerms = tables.numTerms;
    ends = tables.ends;
    numRestraints = tables.restraints.size();
    numSmallRestraints = tables.numSmallRestraints;
    restraintOrder = tables.restraintOrder;
    fill(cc, medium, std::vector{tables.medium}, Numbers::Real);
    fill(cc, parameters, tables.atoms, Numbers::Real);
    fill(cc, necks, tables.necks, Numbers::Real);
    fill(cc, tileBlocks, tables.tileBlocks);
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
    const std::size_t pairThreads = static_cast<std::size_t>(numCopies) * tilesPerCopy * Layout::PAIR_GROUP_SIZE;
    if (static_cast<std::size_t>(numCopies) * countThreadsPerCopy() > INT_MAX - Layout::PAIR_GROUP_SIZE)
        throw OpenMMException("FragmentScaledForce: too many pairs of atoms for one Context; use fewer copies");
    fill(cc, scales, std::vector<double>(allAtoms, 1), Numbers::Real);
    fill(cc, skipped, std::vector<int>(numCopies));
    for (ComputeArray* sums : {&integrals, &byIntegral})
        fill(cc, *sums, std::vector<long long>(allAtoms));
    allocate<mm_double2>(cc, keptSlopes, keepsSlopes ? pairThreads * Layout::TILE_STEPS : 0, Numbers::Real);
    allocate<double>(cc, pairEnergies, allAtoms * numEnergySlots, Numbers::Real);
    allocate<double>(cc, termEnergies, static_cast<std::size_t>(numCopies) * (numTerms + numRestraints), Numbers::Real);
    allocate<mm_double4>(cc, wells, static_cast<std::size_t>(numCopies) * numRestraints, Numbers::Real);
    allocate<double>(cc, accounts, allAtoms * 2, Numbers::Mixed);
}

// Sizes are arguments, not definitions: one compiled program serves every molecule in a solvent.
void CommonForceKernel::createKernels(const ForceTables& tables) {
    const ComputeProgram program = cc.compileProgram(FORCE_SOURCE, tables.flags);
    const auto create = [&](const char* name, auto&&... arguments) {
        const ComputeKernel kernel = program->createKernel(name);
        addArguments(kernel, arguments...);
        return kernel;
    };
    const auto overTiles = [&](const ComputeKernel& kernel, auto&&... arguments) {
        addArguments(kernel, numAtoms, numCopies, tilesPerCopy, tileBlocks, masks, skipped, cc.getPosq(), parameters,
                     medium, arguments...);
        return kernel;
    };
    ArrayInterface& forces = cc.getLongForceBuffer();
    const int stride = cc.getPaddedNumAtoms(), flag = 0;
    sumBornIntegrals = overTiles(create("sumBornIntegrals"), necks, integrals, keptSlopes, byIntegral);
    sumBornKeepingSlopes = overTiles(create("sumBornKeepingSlopes"), necks, integrals, keptSlopes, byIntegral);
    chainRule = overTiles(create(keepsSlopes ? "applyKeptSlopes" : "applyChainRule"), necks, integrals, keptSlopes,
                          byIntegral, forces, stride);
    computeTerms =
        overTiles(create("computeTerms", flag, flag), scales, integrals, byIntegral, pairEnergies, forces, stride);
    addArguments(computeTerms, numTerms, ends, termAtoms, termParameters, patches, termEnergies);
    addArguments(computeTerms, numRestraints, numSmallRestraints, restraints, memberAtoms, memberWeights, wells);
    sumEnergies = create("sumEnergies", numAtoms, numCopies, numTerms + numRestraints, numEnergySlots, shareStarts,
                         shareTerms, termEnergies, pairEnergies, accounts, integrals);
}

int CommonForceKernel::countThreadsPerCopy() const {
    const int groups = tilesPerCopy + numRestraints - numSmallRestraints;
    return groups * Layout::PAIR_GROUP_SIZE + numTerms + numSmallRestraints;
}

void CommonForceKernel::launch(bool wantForces, bool wantEnergies) {
    if (!wantForces && !wantEnergies) // nothing would clear the integrals
        return;
    computeTerms->setArg(0, static_cast<int>(wantForces));
    computeTerms->setArg(1, static_cast<int>(wantEnergies));
    const int pairThreads = numCopies * tilesPerCopy * Layout::PAIR_GROUP_SIZE;
    if (solvated)
        (keepsSlopes && wantForces ? sumBornKeepingSlopes : sumBornIntegrals)
            ->execute(pairThreads, Layout::PAIR_GROUP_SIZE);
    if (countThreadsPerCopy() > 0)
        computeTerms->execute(numCopies * countThreadsPerCopy(), Layout::PAIR_GROUP_SIZE);
    if (solvated && wantForces)
        chainRule->execute(pairThreads, Layout::PAIR_GROUP_SIZE);
    if (wantEnergies)
        sumEnergies->execute(2 * cc.getNumAtoms());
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
    launch(false, true);
    return downloadEnergies();
}

std::unique_ptr<Mover> CommonForceKernel::createMover(MoveTables tables) {
    return std::make_unique<CommonMover>(*this, tables);
}

} // namespace PtOpt
