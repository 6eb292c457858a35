#include "CommonLangevinKernel.h"

#include "ConstraintTables.h"
#include "HostLayout.h"
#include "KernelSources.h"

#include "openmm/common/ContextSelector.h"
#include "openmm/common/IntegrationUtilities.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/ForceImpl.h"
#include "openmm/reference/SimTKOpenMMRealType.h"

#include <cmath>

using namespace OpenMM;

namespace PtOpt {
namespace {

enum ChangingArgument { Counter, Drifts, KickTime, StepSize, InverseStepSize, Decay, Tolerance };

// Room for a Body and a Link of kernels/langevin.cc, whose vectors OpenCL pads to four numbers.
using BodySpace = mm_double4[6];
using LinkSpace = mm_double4[2];

} // namespace

void CommonLangevinKernel::initialize(const System& system, const ReplicaLangevinIntegrator& integrator) {
    cc.initializeContexts();
    ContextSelector selector(cc);
    const int numCopies = integrator.getNumCopies();
    bypassesPlatform = hasOnlyFusedForces(system);
    for (int particle = 0; particle < system.getNumParticles(); particle++)
        bypassesPlatform &= !system.isVirtualSite(particle);
    allocate<std::uint64_t>(cc, keys, numCopies);
    allocate<double>(cc, heats, numCopies, Numbers::Mixed);

    const ConstraintTables tables(system);
    numClusters = tables.clusterAtoms.size();
    numNetworks = tables.networks.size();
    fill(cc, clusterAtoms, tables.clusterAtoms);
    fill(cc, clusterLengths2, tables.clusterLengths2, Numbers::Mixed);
    fill(cc, networks, tables.networks);
    fill(cc, memberAtoms, tables.memberAtoms);
    fill(cc, colourStarts, tables.colourStarts);
    fill(cc, linkMembers, tables.linkMembers);
    fill(cc, linkLengths2, tables.linkLengths2, Numbers::Mixed);
    allocate<BodySpace>(cc, bodies, tables.memberAtoms.size(), Numbers::Mixed);
    allocate<LinkSpace>(cc, links, tables.linkMembers.size(), Numbers::Real);

    const ComputeProgram program = cc.compileProgram(LANGEVIN_SOURCE);
    stepClusters = createKernel(program, "stepClusters", numCopies);
    addArguments(stepClusters, numClusters, clusterAtoms, clusterLengths2);
    stepNetworks = createKernel(program, "stepNetworks", numCopies);
    addArguments(stepNetworks, numNetworks, networks, memberAtoms, colourStarts, linkMembers, linkLengths2, bodies,
                 links);
}

ComputeKernel CommonLangevinKernel::createKernel(const ComputeProgram& program, const char* name, int numCopies) {
    const ComputeKernel kernel = program->createKernel(name);
    for (int argument = Counter; argument <= Tolerance; argument++)
        kernel->addArg();
    ArrayInterface& correction = cc.getUseMixedPrecision() ? cc.getPosqCorrection() : cc.getPosq(); // else unused
    addArguments(kernel, cc.getNumAtoms() / numCopies, cc.getPaddedNumAtoms(), cc.getPosq(), correction, cc.getVelm(),
                 cc.getLongForceBuffer(), cc.getAtomIndexArray(), keys, heats);
    return kernel;
}

void CommonLangevinKernel::setSettings(const ReplicaLangevinIntegrator& integrator) {
    const double dt = integrator.getStepSize(), decay = std::exp(-dt * integrator.getFriction());
    std::vector<double> newHeats;
    for (double temperature : integrator.getTemperatures())
        newHeats.push_back(std::sqrt(BOLTZ * temperature * (1 - decay * decay)));
    if (newHeats != uploadedHeats)
        heats.upload(uploadedHeats = newHeats, true);
    if (integrator.getRandomKeys() != uploadedKeys)
        keys.upload(uploadedKeys = integrator.getRandomKeys());

    const double rounding = cc.getUseDoublePrecision() ? 1e-14 : cc.getUseMixedPrecision() ? 3e-8 : 3e-7;
    const double tolerance = std::max(integrator.getConstraintTolerance(), rounding); // or the sweeps never end
    for (const auto& [argument, value] :
         {std::pair{StepSize, dt}, {InverseStepSize, 1 / dt}, {Decay, decay}, {Tolerance, tolerance}})
        setMixedArgument(argument, value);
}

void CommonLangevinKernel::setMixedArgument(int argument, double value) {
    for (const ComputeKernel& kernel : {stepClusters, stepNetworks}) {
        if (cc.getUseDoublePrecision() || cc.getUseMixedPrecision())
            kernel->setArg(argument, value);
        else
            kernel->setArg(argument, static_cast<float>(value));
    }
}

void CommonLangevinKernel::launch(std::uint64_t counter, double kickTime, bool drifts) {
    for (const ComputeKernel& kernel : {stepClusters, stepNetworks}) {
        kernel->setArg(Counter, counter);
        kernel->setArg(Drifts, static_cast<int>(drifts));
    }
    setMixedArgument(KickTime, kickTime);
    if (numClusters > 0)
        stepClusters->execute(numClusters);
    if (numNetworks > 0)
        stepNetworks->execute(numNetworks * Layout::NETWORK_GROUP_SIZE, Layout::NETWORK_GROUP_SIZE);
}

void CommonLangevinKernel::computeForces(ContextImpl& context, int groups) const {
    if (bypassesPlatform)
        for (ForceImpl* force : context.getForceImpls())
            force->calcForcesAndEnergy(context, true, false, groups);
    else
        context.calcForcesAndEnergy(true, false, groups);
}

void CommonLangevinKernel::execute(ContextImpl& context, const ReplicaLangevinIntegrator& integrator, int steps,
                                   double firstKick) {
    ContextSelector selector(cc);
    setSettings(integrator);
    if (integrator.getRandomCounter() == 0) {
        // With a cutoff, OpenMM sorts the atoms every 250 steps. A new stream must not inherit that phase.
        cc.forceReorder();
        cc.reorderAtoms();
    }
    if (bypassesPlatform)
        context.calcForcesAndEnergy(false, false, 0); // clears the forces, or throws if there are no positions
    for (int step = 0; step < steps; step++) {
        context.updateContextState();
        computeForces(context, integrator.getIntegrationForceGroups());
        launch(integrator.getRandomCounter() + step, step == 0 ? firstKick : integrator.getStepSize(), true);
        cc.getIntegrationUtilities().computeVirtualSites();
        cc.setTime(cc.getTime() + integrator.getStepSize());
        cc.setStepCount(cc.getStepCount() + 1);
        cc.reorderAtoms();
    }
}

double CommonLangevinKernel::addHalfKick(ContextImpl& context, const ReplicaLangevinIntegrator& integrator) {
    ContextSelector selector(cc);
    setSettings(integrator);
    const double energy = context.calcForcesAndEnergy(true, true, integrator.getIntegrationForceGroups());
    launch(integrator.getRandomCounter(), integrator.getStepSize() / 2, false);
    return energy;
}

double CommonLangevinKernel::computeKineticEnergy(ContextImpl&) {
    return cc.getIntegrationUtilities().computeKineticEnergy(0);
}

} // namespace PtOpt
