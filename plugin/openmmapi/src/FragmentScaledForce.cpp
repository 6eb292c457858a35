#include "ptopt/internal/FragmentScaledForceImpl.h"

#include "openmm/OpenMMException.h"
#include "openmm/internal/ContextImpl.h"

#include <algorithm>
#include <cmath>

using namespace OpenMM;

namespace PtOpt {

FragmentScaledForce::FragmentScaledForce(const Terms& terms, int copies) : terms(terms), copies(copies) {
    if (copies < 1)
        throw OpenMMException("FragmentScaledForce: there must be at least one copy");
    terms.validate();
    setName("FragmentScaledForce");
}

void FragmentScaledForce::setResidueScales(Context& context, const std::vector<double>& scales) {
    static_cast<FragmentScaledForceImpl&>(getImplInContext(context)).setResidueScales(getContextImpl(context), scales);
}

std::vector<double> FragmentScaledForce::getResidueScales(Context& context) const {
    return static_cast<FragmentScaledForceImpl&>(getImplInContext(context)).getResidueScales();
}

Energies FragmentScaledForce::getEnergies(Context& context) const {
    auto& impl = static_cast<FragmentScaledForceImpl&>(getImplInContext(context));
    return impl.getKernel().computeEnergies(getContextImpl(context));
}

const Energies& FragmentScaledForce::getLastEnergies(Context& context) const {
    return static_cast<FragmentScaledForceImpl&>(getImplInContext(context)).getLastEnergies();
}

ForceImpl* FragmentScaledForce::createImpl() const { return new FragmentScaledForceImpl(*this); }

FragmentScaledForceImpl::FragmentScaledForceImpl(const FragmentScaledForce& owner)
    : owner(owner), scales(static_cast<std::size_t>(owner.getNumCopies()) * owner.getNumResidues(), 1.0) {
    forceGroup = owner.getForceGroup();
}

void FragmentScaledForceImpl::initialize(ContextImpl& context) {
    if (context.getSystem().getNumParticles() != 1LL * owner.getNumCopies() * owner.getNumAtomsPerCopy())
        throw OpenMMException("FragmentScaledForce: the System must have exactly the particles of all copies");
    kernel = context.getPlatform().createKernel(CalcFragmentScaledForceKernel::Name(), context);
    getKernel().initialize(context.getSystem(), owner);
}

double FragmentScaledForceImpl::calcForcesAndEnergy(ContextImpl& context, bool includeForces, bool includeEnergy,
                                                    int groups) {
    if (!isInGroups(groups))
        return 0;
    getKernel().execute(context, includeForces, includeEnergy ? &lastEnergies : nullptr);
    return includeEnergy ? lastEnergies.scaled : 0;
}

std::vector<std::pair<int, int>> FragmentScaledForceImpl::getBondedParticles() const {
    std::vector<std::pair<int, int>> pairs;
    for (int copy = 0; copy < owner.getNumCopies(); copy++) {
        const int first = copy * owner.getNumAtomsPerCopy();
        for (const Bond& bond : owner.getTerms().bonds)
            pairs.emplace_back(first + bond.atoms[0], first + bond.atoms[1]);
    }
    return pairs;
}

void FragmentScaledForceImpl::setResidueScales(ContextImpl& context, const std::vector<double>& values) {
    if (values.size() != scales.size())
        throw OpenMMException("FragmentScaledForce: there must be one scale for each residue of each copy");
    if (!std::all_of(values.begin(), values.end(), [](double scale) { return std::isfinite(scale); }))
        throw OpenMMException("FragmentScaledForce: scales must be finite");
    if (values == scales)
        return;
    scales = values;
    getKernel().setResidueScales(context, scales);
    context.systemChanged(); // a CustomIntegrator must drop the forces that it has cached
}

} // namespace PtOpt
