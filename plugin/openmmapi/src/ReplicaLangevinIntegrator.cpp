#include "ptopt/Kernels.h"

#include "openmm/OpenMMException.h"
#include "openmm/internal/ContextImpl.h"

#include <cmath>
#include <istream>
#include <ostream>
#include <random>

using namespace OpenMM;

namespace PtOpt {
namespace {

void require(bool condition, const char* problem) {
    if (!condition)
        throw OpenMMException(std::string("ReplicaLangevinIntegrator: ") + problem);
}

} // namespace

ReplicaLangevinIntegrator::ReplicaLangevinIntegrator(double temperature, double friction, double stepSize, int copies) {
    require(copies >= 1, "there must be at least one copy");
    temperatures.resize(copies);
    setTemperatures(std::vector<double>(copies, temperature));
    setFriction(friction);
    setStepSize(stepSize);
    setConstraintTolerance(1e-5);
    std::random_device entropy;
    for (int copy = 0; copy < copies; copy++)
        keys.push_back(std::uniform_int_distribution<std::uint64_t>()(entropy));
}

void ReplicaLangevinIntegrator::setTemperatures(const std::vector<double>& values) {
    require(values.size() == temperatures.size(), "there must be one temperature for each copy");
    for (double value : values)
        require(std::isfinite(value) && value >= 0, "temperatures must be finite and not negative");
    temperatures = values;
}

void ReplicaLangevinIntegrator::setFriction(double value) {
    require(value >= 0, "the friction must not be negative");
    friction = value;
}

void ReplicaLangevinIntegrator::setRandomKeys(const std::vector<std::uint64_t>& values) {
    require(values.size() == keys.size(), "there must be one random key for each copy");
    keys = values;
    counter = 0;
}

void ReplicaLangevinIntegrator::step(int steps) { advance(steps, getStepSize()); }

void ReplicaLangevinIntegrator::stepFromWholeVelocities(int steps) { advance(steps, getStepSize() / 2); }

double ReplicaLangevinIntegrator::makeVelocitiesWhole() {
    require(context != nullptr, "it is not bound to a Context");
    return kernel.getAs<IntegrateReplicaLangevinStepKernel>().addHalfKick(*context, *this);
}

void ReplicaLangevinIntegrator::advance(int steps, double firstKick) {
    require(context != nullptr, "it is not bound to a Context");
    require(getStepSize() > 0, "the step size must be positive");
    if (steps <= 0)
        return;
    kernel.getAs<IntegrateReplicaLangevinStepKernel>().execute(*context, *this, steps, firstKick);
    counter += steps;
}

void ReplicaLangevinIntegrator::initialize(ContextImpl& impl) {
    require(owner == nullptr || owner == &impl.getOwner(), "it is already bound to a Context");
    require(impl.getSystem().getNumParticles() % getNumCopies() == 0,
            "the number of particles must be a multiple of the number of copies");
    const int atomsPerCopy = impl.getSystem().getNumParticles() / getNumCopies();
    for (int index = 0; index < impl.getSystem().getNumConstraints(); index++) {
        int i, j;
        double distance;
        impl.getSystem().getConstraintParameters(index, i, j, distance);
        require(i / atomsPerCopy == j / atomsPerCopy, "a constraint joins two copies");
    }
    Kernel created = impl.getPlatform().createKernel(IntegrateReplicaLangevinStepKernel::Name(), impl);
    created.getAs<IntegrateReplicaLangevinStepKernel>().initialize(impl.getSystem(), *this);
    kernel = created;
    context = &impl;
    owner = &impl.getOwner();
}

void ReplicaLangevinIntegrator::cleanup() { kernel = Kernel(); }

std::vector<std::string> ReplicaLangevinIntegrator::getKernelNames() {
    return {IntegrateReplicaLangevinStepKernel::Name()};
}

double ReplicaLangevinIntegrator::computeKineticEnergy() {
    return kernel.getAs<IntegrateReplicaLangevinStepKernel>().computeKineticEnergy(*context);
}

void ReplicaLangevinIntegrator::createCheckpoint(std::ostream& stream) const {
    stream.write(reinterpret_cast<const char*>(&counter), sizeof(counter));
    stream.write(reinterpret_cast<const char*>(keys.data()), keys.size() * sizeof(keys[0]));
}

void ReplicaLangevinIntegrator::loadCheckpoint(std::istream& stream) {
    stream.read(reinterpret_cast<char*>(&counter), sizeof(counter));
    stream.read(reinterpret_cast<char*>(keys.data()), keys.size() * sizeof(keys[0]));
}

} // namespace PtOpt
