#include "CommonMover.h"

#include "HostLayout.h"
#include "KernelSources.h"

#include "openmm/common/ContextSelector.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

using namespace OpenMM;

namespace PtOpt {

static_assert(static_cast<int>(MotionForm::Flip) == Layout::FLIP_FORM &&
              static_cast<int>(MotionForm::Screw) == Layout::SCREW_FORM &&
              static_cast<int>(MotionForm::Follow) == Layout::FOLLOW_FORM);
static_assert(MAX_MOTIONS == Layout::MAX_MOTIONS && HOPELESS == Layout::HOPELESS &&
              static_cast<int>(NUM_STAGES) == Layout::NUM_STAGES);

CommonMover::CommonMover(CommonForceKernel& force, const MoveTables& tables) : force(force), cc(force.cc) {
    ContextSelector selector(cc);
    upload(tables);
    allocate<int>(cc, numbers, force.numCopies);
    allocate<double>(cc, kTs, force.numCopies, Numbers::Real);
    allocate<std::uint64_t>(cc, keys, force.numCopies);
    allocate<mm_double4>(cc, keptPosq, cc.getNumAtoms(), Numbers::Real);
    allocate<mm_double4>(cc, keptCorrection, cc.getNumAtoms(), Numbers::Real);
    allocate<mm_double4>(cc, keptVelm, cc.getNumAtoms(), Numbers::Mixed);
    allocate<double>(cc, cheapChanges, force.numCopies, Numbers::Real);
    allocate<double>(cc, energies, force.numCopies, Numbers::Mixed);
    fill(cc, counts, std::vector<int>(force.numCopies * tables.numKinds * NUM_STAGES));
    createKernels(tables);
}

void CommonMover::upload(const MoveTables& tables) {
    std::vector<mm_int4> moveRows, anchorRows, rangeRows, bendRows;
    std::vector<mm_double2> sizeRows, parameterRows;
    std::vector<int> atoms;
    for (Move move : tables.moves) {
        move.motions.resize(MAX_MOTIONS, -1);
        moveRows.emplace_back(move.kind, move.motions[0], move.motions[1], move.motions[2]);
    }
    for (std::size_t index = 0; index < tables.motions.size(); index++) {
        const Motion& motion = tables.motions[index];
        const int firstAtom = atoms.size(), firstBend = bendRows.size();
        atoms.insert(atoms.end(), motion.atoms.begin(), motion.atoms.end());
        for (const Angle& bend : tables.bends[index]) {
            bendRows.emplace_back(bend.atoms[0], bend.atoms[1], bend.atoms[2], bend.scaled);
            parameterRows.emplace_back(bend.angle, bend.k);
        }
        anchorRows.emplace_back(motion.anchors[0], motion.anchors[1], motion.anchors[2], static_cast<int>(motion.form));
        sizeRows.emplace_back(motion.reach, motion.slide);
        rangeRows.emplace_back(firstAtom, atoms.size(), firstBend, bendRows.size());
    }
    fill(cc, moves, moveRows);
    fill(cc, anchors, anchorRows);
    fill(cc, sizes, sizeRows, Numbers::Real);
    fill(cc, ranges, rangeRows);
    fill(cc, motionAtoms, atoms);
    fill(cc, partners, tables.partners.words);
    fill(cc, members, tables.members.words);
    fill(cc, bendAtoms, bendRows);
    fill(cc, bendParameters, parameterRows, Numbers::Real);
}

void CommonMover::createKernels(const MoveTables& tables) {
    const ComputeProgram program = cc.compileProgram(MOVE_SOURCE);
    proposeMoves = program->createKernel("proposeMoves");
    judgeMoves = program->createKernel("judgeMoves");
    ArrayInterface& correction = cc.getUseMixedPrecision() ? cc.getPosqCorrection() : cc.getPosq(); // else unused
    const int trial = 0, numMoves = tables.moves.size();
    for (const ComputeKernel& kernel : {proposeMoves, judgeMoves})
        addArguments(kernel, trial, force.numAtoms, force.numCopies, numMoves, moves, numbers, kTs, keys, force.scales,
                     cc.getPosq(), correction, cc.getVelm(), keptPosq, keptCorrection, keptVelm, cheapChanges,
                     force.skipped);
    addArguments(proposeMoves, anchors, sizes, force.parameters, ranges, motionAtoms, partners, members, bendAtoms,
                 bendParameters);
    addArguments(judgeMoves, tables.numKinds, force.accounts, energies, counts);
}

void CommonMover::launch(const ComputeKernel& kernel, int trial) {
    kernel->setArg(0, trial);
    kernel->execute(force.numCopies * Layout::MOVE_GROUP_SIZE, Layout::MOVE_GROUP_SIZE);
}

void CommonMover::execute(ContextImpl&, const Trials& trials) {
    ContextSelector selector(cc);
    std::vector<double> thermalEnergies;
    for (double temperature : trials.temperatures)
        thermalEnergies.push_back(BOLTZ * temperature);
    numbers.upload(trials.numbers);
    kTs.upload(thermalEnergies, true);
    keys.upload(trials.keys);
    cc.clearBuffer(counts);
    const int most = *std::max_element(trials.numbers.begin(), trials.numbers.end());
    for (int trial = -1; trial < most; trial++) {
        if (trial >= 0)
            launch(proposeMoves, trial);
        force.launch(false, true);
        launch(judgeMoves, trial);
    }
}

std::vector<std::uint64_t> CommonMover::getCounts() {
    ContextSelector selector(cc);
    std::vector<int> values;
    counts.download(values);
    return {values.begin(), values.end()};
}

} // namespace PtOpt
