#pragma once

#include "openmm/Integrator.h"
#include "openmm/Kernel.h"

#include <cstdint>
#include <vector>

namespace PtOpt {

/// The LangevinMiddle scheme with a temperature and a random stream for each copy of a molecule.
///
/// The System's particles are divided into equal consecutive runs, one for each copy. The noise is a function of the
/// copy's key, the random counter and the atom's index within the copy (see Noise.h), and of nothing else.
class ReplicaLangevinIntegrator : public OpenMM::Integrator {
public:
    /// Every copy starts with this temperature and a random key of its own.
    ReplicaLangevinIntegrator(double temperature, double friction, double stepSize, int copies = 1);

    int getNumCopies() const { return static_cast<int>(temperatures.size()); }
    const std::vector<double>& getTemperatures() const { return temperatures; }
    void setTemperatures(const std::vector<double>& values);
    double getFriction() const { return friction; }
    void setFriction(double value);
    const std::vector<std::uint64_t>& getRandomKeys() const { return keys; }
    /// Also sets the random counter to zero.
    void setRandomKeys(const std::vector<std::uint64_t>& values);
    /// The number of steps taken since the keys were set.
    std::uint64_t getRandomCounter() const { return counter; }
    void setRandomCounter(std::uint64_t value) { counter = value; }

    /// As with LangevinMiddleIntegrator, the velocities lie half a step behind the positions, before and after.
    void step(int steps) override;
    /// The same from velocities that are in step with the positions: the first step gives half a kick only.
    void stepFromWholeVelocities(int steps);
    /// After steps, brings the velocities in step with the positions by half a kick of the present forces. Returns the
    /// potential energy, from the same evaluation.
    double makeVelocitiesWhole();

protected:
    void initialize(OpenMM::ContextImpl& context) override;
    void cleanup() override;
    std::vector<std::string> getKernelNames() override;
    double computeKineticEnergy() override;
    bool kineticEnergyRequiresForce() const override { return false; }
    void createCheckpoint(std::ostream& stream) const override;
    void loadCheckpoint(std::istream& stream) override;

private:
    void advance(int steps, double firstKick);

    std::vector<double> temperatures;
    std::vector<std::uint64_t> keys;
    std::uint64_t counter = 0;
    double friction = 0;
    OpenMM::Kernel kernel;
};

} // namespace PtOpt
