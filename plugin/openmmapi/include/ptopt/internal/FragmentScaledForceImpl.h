#pragma once

#include "ptopt/Kernels.h"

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
    std::map<std::string, double> getDefaultParameters() override { return {}; }
    std::vector<std::string> getKernelNames() override { return {CalcFragmentScaledForceKernel::Name()}; }
    std::vector<std::pair<int, int>> getBondedParticles() const override;

    bool isInGroups(int groups) const { return (static_cast<unsigned>(groups) >> forceGroup & 1) != 0; }
    const Energies& getLastEnergies() const { return lastEnergies; }
    const std::vector<double>& getResidueScales() const { return scales; }
    void setResidueScales(OpenMM::ContextImpl& context, const std::vector<double>& values);
    CalcFragmentScaledForceKernel& getKernel() { return kernel.getAs<CalcFragmentScaledForceKernel>(); }

private:
    const FragmentScaledForce& owner;
    std::vector<double> scales;
    Energies lastEnergies;
    OpenMM::Kernel kernel;
};

} // namespace PtOpt
