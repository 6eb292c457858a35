#pragma once

#include "Compute.h"
#include "ptopt/Kernels.h"

namespace PtOpt {

struct ForceTables;

/// FragmentScaledForce in at most four launches, however many copies there are, and one more for energies.
class CommonForceKernel : public CalcFragmentScaledForceKernel {
public:
    CommonForceKernel(const OpenMM::Platform& platform, OpenMM::ComputeContext& cc)
        : CalcFragmentScaledForceKernel(Name(), platform), cc(cc) {}

    void initialize(const OpenMM::System& system, const FragmentScaledForce& force) override;
    void execute(OpenMM::ContextImpl& context, bool includeForces, Energies* energies) override;
    void setResidueScales(OpenMM::ContextImpl& context, const std::vector<double>& scales) override;
    void setWells(OpenMM::ContextImpl& context, const std::vector<Well>& values) override;
    Energies computeEnergies(OpenMM::ContextImpl& context) override;
    std::unique_ptr<Mover> createMover(MoveTables tables) override;

private:
    friend class CommonMover;

    void upload(const ForceTables& tables);
    void createKernels();
    void launch(bool wantForces, bool wantEnergies);
    /// Evaluates the energies outside of any force evaluation, and leaves them on the device.
    void fillAccounts();
    Energies downloadEnergies();

    OpenMM::ComputeContext& cc;
    int numAtoms = 0, numCopies = 0, numResidues = 0, numBlocks = 0, numTerms = 0, numRestraints = 0,
        numSmallRestraints = 0;
    bool solvated = false;
    OpenMM::mm_int4 ends;
    std::vector<int> residues, restraintOrder;
    std::vector<double> residueScales;
    // Of one copy:
    OpenMM::ComputeArray medium, parameters, necks, masks, termAtoms, termParameters, patches, shareStarts, shareTerms;
    OpenMM::ComputeArray restraints, memberAtoms, memberWeights;
    // Of all copies:
    OpenMM::ComputeArray scales, wells, skipped, integrals, byIntegral, pairEnergies, termEnergies, accounts;
    OpenMM::ComputeKernel sumBornIntegrals, computePairs, applyChainRule, computeBonded, sumEnergies;
};

} // namespace PtOpt
