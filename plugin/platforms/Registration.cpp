// Offers the kernels to the Reference and CPU platforms, under the names that OpenMM looks for in a plugin.
#include "cpu/InstructionSets.h"
#include "reference/HostKernels.h"

#include "openmm/KernelFactory.h"

using namespace OpenMM;

namespace PtOpt {
namespace {

class HostKernelFactory : public KernelFactory {
public:
    KernelImpl* createKernelImpl(std::string name, const Platform& platform, ContextImpl&) const override {
        const Routines& routines = platform.getName() == "CPU" ? cpuRoutines() : referenceRoutines();
        if (name == CalcFragmentScaledForceKernel::Name())
            return new HostForceKernel(platform, routines);
        return new HostIntegratorKernel(platform, routines);
    }
};

} // namespace
} // namespace PtOpt

extern "C" void registerPlatforms() {}

extern "C" void registerPtOptKernelFactories() {
    for (int i = 0; i < Platform::getNumPlatforms(); i++) {
        Platform& platform = Platform::getPlatform(i);
        if (dynamic_cast<ReferencePlatform*>(&platform)) {
            auto* factory = new PtOpt::HostKernelFactory; // the platform owns it
            platform.registerKernelFactory(PtOpt::CalcFragmentScaledForceKernel::Name(), factory);
            platform.registerKernelFactory(PtOpt::IntegrateReplicaLangevinStepKernel::Name(), factory);
        }
    }
}

extern "C" void registerKernelFactories() { registerPtOptKernelFactories(); }
