#pragma once

#include "ptopt/Kernels.h"
#include "ptopt/internal/CopyParameters.h"

#include "openmm/Kernel.h"
#include "openmm/internal/ForceImpl.h"

namespace PtOpt {

/// A FragmentScaledForce within one Context.
class FragmentScaledForceImpl : public OpenMM::ForceImpl {
public:
    explicit FragmentScaledForceImpl(const FragmentScaledForce& owner);

    void initialize(OpenMM::ContextImpl& context) override;
    const FragmentScaledForce& getOwner() const override { return owner; }
    using ForceImpl::updateContextState;
    void updateContextState(OpenMM::ContextImpl&, bool&) override {}
    double calcForcesAndEnergy(OpenMM::ContextImpl& context, bool includeForces, bool includeEnergy,
                               int groups) override;
    std::map<std::string, double> getDefaultParameters() override;
    std::vector<std::string> getKernelNames() override { return {CalcFragmentScaledForceKernel::Name()}; }
    std::vector<std::pair<int, int>> getBondedParticles() const override;

    bool isInGroups(int groups) const { return (static_cast<unsigned>(groups) >> forceGroup & 1) != 0; }
    const Energies& getLastEnergies() const { return lastEnergies; }
    const std::vector<double>& getResidueScales() const { return scales; }
    void setResidueScales(OpenMM::ContextImpl& context, const std::vector<double>& values);
    const std::vector<double>& getCopyParameters(OpenMM::ContextImpl& context);
    void setCopyParameters(OpenMM::ContextImpl& context, const std::vector<double>& values);
    Energies computeEnergies(OpenMM::ContextImpl& context);
    void setMoves(OpenMM::ContextImpl& context, const Moves& moves);
    void tryMoves(OpenMM::ContextImpl& context, const Trials& trials);
    Mover& getMover();

private:
    CalcFragmentScaledForceKernel& getKernel() { return kernel.getAs<CalcFragmentScaledForceKernel>(); }
    /// OpenMM does not tell a force when a parameter is set, so this comes before every use of them.
    void followParameters(OpenMM::ContextImpl& context);
    void sendWells(OpenMM::ContextImpl& context);

    const FragmentScaledForce& owner;
    std::vector<double> scales;
    CopyParameters parameters;
    Energies lastEnergies;
    OpenMM::Kernel kernel;
    std::unique_ptr<Mover> mover;
};

} // namespace PtOpt
