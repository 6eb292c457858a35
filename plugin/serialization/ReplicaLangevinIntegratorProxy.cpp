#include "Archive.h"

#include "ptopt/ReplicaLangevinIntegrator.h"

#include "openmm/serialization/SerializationProxy.h"

#include <memory>

using namespace OpenMM;

namespace PtOpt {
namespace {

struct Record {
    double stepSize, friction, tolerance;
    int groups;
    std::uint64_t counter;
    std::vector<double> temperatures;
    std::vector<std::uint64_t> keys;
};

template <class Archive>
void fields(Archive archive, Record& record) {
    version(archive, 1);
    archive("stepSize", record.stepSize);
    archive("friction", record.friction);
    archive("constraintTolerance", record.tolerance);
    archive("integrationForceGroups", record.groups);
    archive("randomCounter", record.counter);
    numbers(archive, "Temperature", record.temperatures);
    numbers(archive, "RandomKey", record.keys);
}

class Proxy : public SerializationProxy {
public:
    Proxy() : SerializationProxy("ReplicaLangevinIntegrator") {
        registerProxy(typeid(ReplicaLangevinIntegrator), this);
    }

    void serialize(const void* object, SerializationNode& node) const override {
        const auto& integrator = *static_cast<const ReplicaLangevinIntegrator*>(object);
        Record record{integrator.getStepSize(),
                      integrator.getFriction(),
                      integrator.getConstraintTolerance(),
                      integrator.getIntegrationForceGroups(),
                      integrator.getRandomCounter(),
                      integrator.getTemperatures(),
                      integrator.getRandomKeys()};
        fields(Writer(node), record);
    }

    void* deserialize(const SerializationNode& node) const override {
        Record record{};
        fields(Reader(node), record);
        const int copies = record.temperatures.size();
        auto integrator = std::make_unique<ReplicaLangevinIntegrator>(0, record.friction, record.stepSize, copies);
        integrator->setConstraintTolerance(record.tolerance);
        integrator->setIntegrationForceGroups(record.groups);
        integrator->setTemperatures(record.temperatures);
        integrator->setRandomKeys(record.keys);
        integrator->setRandomCounter(record.counter);
        return integrator.release();
    }
};

const Proxy proxy;

} // namespace
} // namespace PtOpt
