#include "ptopt/internal/FragmentScaledForceImpl.h"

#include "ptopt/internal/RestraintEnergy.h"

#include "openmm/CMMotionRemover.h"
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
    implIn(context).setResidueScales(getContextImpl(context), scales);
}

std::vector<double> FragmentScaledForce::getResidueScales(Context& context) const {
    return implIn(context).getResidueScales();
}

Energies FragmentScaledForce::getEnergies(Context& context) const {
    return implIn(context).computeEnergies(getContextImpl(context));
}

const Energies& FragmentScaledForce::getLastEnergies(Context& context) const {
    return implIn(context).getLastEnergies();
}

void FragmentScaledForce::setCopyParameters(Context& context, const std::vector<double>& values) {
    implIn(context).setCopyParameters(getContextImpl(context), values);
}

std::vector<double> FragmentScaledForce::getCopyParameters(Context& context) const {
    return implIn(context).getCopyParameters(getContextImpl(context));
}

std::vector<double> FragmentScaledForce::getRestraintEnergies(Context& context, const std::vector<double>& sets,
                                                              int numSets) const {
    if (numSets < 0 || sets.size() != numSets * terms.parameters.size())
        throw OpenMMException("FragmentScaledForce: each set must have one value for each parameter");
    implIn(context); // throws if this force is not in the Context
    std::vector<Vec3> positions;
    getContextImpl(context).getPositions(positions);
    std::vector<double> energies(static_cast<std::size_t>(copies) * numSets);
    for (std::size_t copy = 0; copy < static_cast<std::size_t>(copies); copy++)
        priceRestraints(terms.restraints, &positions[copy * terms.atoms.size()], sets.data(), numSets,
                        terms.parameters.size(), energies.data() + copy * numSets);
    return energies;
}

void FragmentScaledForce::setMoves(Context& context, const Moves& moves) {
    implIn(context).setMoves(getContextImpl(context), moves);
}

void FragmentScaledForce::tryMoves(Context& context, const Trials& trials) {
    implIn(context).tryMoves(getContextImpl(context), trials);
}

std::vector<std::uint64_t> FragmentScaledForce::getMoveCounts(Context& context) const {
    return implIn(context).getMover().getCounts();
}

FragmentScaledForceImpl& FragmentScaledForce::implIn(Context& context) const {
    return static_cast<FragmentScaledForceImpl&>(getImplInContext(context));
}

ForceImpl* FragmentScaledForce::createImpl() const { return new FragmentScaledForceImpl(*this); }

FragmentScaledForceImpl::FragmentScaledForceImpl(const FragmentScaledForce& owner)
    : owner(owner), scales(static_cast<std::size_t>(owner.getNumCopies()) * owner.getNumResidues(), 1.0),
      parameters(owner.getTerms().parameters, owner.getNumCopies()) {
    forceGroup = owner.getForceGroup();
}

void FragmentScaledForceImpl::initialize(ContextImpl& context) {
    if (context.getSystem().getNumParticles() != 1LL * owner.getNumCopies() * owner.getNumAtomsPerCopy())
        throw OpenMMException("FragmentScaledForce: the System must have exactly the particles of all copies");
    kernel = context.getPlatform().createKernel(CalcFragmentScaledForceKernel::Name(), context);
    getKernel().initialize(context.getSystem(), owner);
    sendWells(context);
}

std::map<std::string, double> FragmentScaledForceImpl::getDefaultParameters() {
    std::map<std::string, double> defaults;
    for (const Parameter& parameter : owner.getTerms().parameters)
        defaults[parameter.name] = parameter.defaultValue;
    return defaults;
}

double FragmentScaledForceImpl::calcForcesAndEnergy(ContextImpl& context, bool includeForces, bool includeEnergy,
                                                    int groups) {
    if (!isInGroups(groups))
        return 0;
    followParameters(context);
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

const std::vector<double>& FragmentScaledForceImpl::getCopyParameters(ContextImpl& context) {
    followParameters(context);
    return parameters.getValues();
}

void FragmentScaledForceImpl::setCopyParameters(ContextImpl& context, const std::vector<double>& values) {
    if (parameters.set(context, values))
        sendWells(context);
}

Energies FragmentScaledForceImpl::computeEnergies(ContextImpl& context) {
    followParameters(context);
    return getKernel().computeEnergies(context);
}

void FragmentScaledForceImpl::setMoves(ContextImpl& context, const Moves& moves) {
    for (int index = 0; index < context.getSystem().getNumForces(); index++) {
        const Force& force = context.getSystem().getForce(index);
        if (&force != &owner && !dynamic_cast<const CMMotionRemover*>(&force))
            throw OpenMMException("FragmentScaledForce: moves would not feel the System's " + force.getName());
    }
    mover = getKernel().createMover(MoveTables(moves, owner.getTerms()));
}

void FragmentScaledForceImpl::tryMoves(ContextImpl& context, const Trials& trials) {
    const std::size_t copies = owner.getNumCopies();
    if (trials.numbers.size() != copies || trials.temperatures.size() != copies || trials.keys.size() != copies)
        throw OpenMMException("FragmentScaledForce: each copy needs a number of trials, a temperature and a key");
    followParameters(context);
    getMover().execute(context, trials);
    context.systemChanged();
}

Mover& FragmentScaledForceImpl::getMover() {
    if (!mover)
        throw OpenMMException("FragmentScaledForce: the Context has been given no moves");
    return *mover;
}

void FragmentScaledForceImpl::followParameters(ContextImpl& context) {
    if (parameters.follow(context))
        sendWells(context);
}

void FragmentScaledForceImpl::sendWells(ContextImpl& context) {
    const Terms& terms = owner.getTerms();
    std::vector<Well> wells;
    for (int copy = 0; copy < owner.getNumCopies(); copy++)
        for (const Restraint& restraint : terms.restraints)
            wells.push_back(restraint.well(parameters.getValues().data() + copy * terms.parameters.size()));
    if (!wells.empty())
        getKernel().setWells(context, wells);
}

} // namespace PtOpt
