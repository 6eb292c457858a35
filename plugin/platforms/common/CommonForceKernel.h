#pragma once

#include "Compute.h"
#include "ptopt/Kernels.h"

namespace PtOpt {

struct ForceTables;

/// FragmentScaledForce in at most three launches, however many copies there are, and one more for energies.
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
    void createKernels(const ForceTables& tables);
    /// Of computeTerms, for the pairs, the bonded terms and the restraints side by side.
    int countThreadsPerCopy() const;
    /// Adds to the Context's forces, and leaves the energies on the device.
    void launch(bool wantForces, bool wantEnergies);
    Energies downloadEnergies();

    OpenMM::ComputeContext& cc;
    int numAtoms = 0, numCopies = 0, numResidues = 0, tilesPerCopy = 0, numEnergySlots = 0, numTerms = 0,
        numRestraints = 0, numSmallRestraints = 0;
    bool solvated = false, keepsSlopes = false;
    OpenMM::mm_int4 ends;
    std::vector<int> residues, restraintOrder;
    std::vector<double> residueScales;
    // Of one copy:
    OpenMM::ComputeArray medium, parameters, necks, tileBlocks, masks, termAtoms, termParameters, patches;
    OpenMM::ComputeArray shareStarts, shareTerms, restraints, memberAtoms, memberWeights;
    // Of all copies:
    OpenMM::ComputeArray scales, wells, skipped, integrals, keptSlopes, byIntegral, pairEnergies, termEnergies,
        accounts;
    OpenMM::ComputeKernel sumBornIntegrals, sumBornKeepingSlopes, computeTerms, chainRule, sumEnergies;
};

} // namespace PtOpt
