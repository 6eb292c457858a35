// Compiled once for each of CUDA, OpenCL and HIP, with PLATFORM_NAME, PLATFORM_CLASS and PLATFORM_HEADER defined.
#include "CommonForceKernel.h"
#include "CommonLangevinKernel.h"

#include "openmm/KernelFactory.h"
#include "openmm/internal/ContextImpl.h"

#include PLATFORM_HEADER

using namespace OpenMM;

namespace PtOpt {
namespace {

ComputeContext& findComputeContext(ContextImpl& context) {
    const auto& contexts = static_cast<PLATFORM_CLASS::PlatformData*>(context.getPlatformData())->contexts;
    if (contexts.size() != 1)
        throw OpenMMException("openmm-ptopt runs each Context on one device: name one DeviceIndex, and give the other "
                              "devices Contexts of their own");
    // The header of the platform's own context class needs the vendor's SDK, but ComputeContext is its only base.
    return *reinterpret_cast<ComputeContext*>(contexts[0]);
}

class CommonKernelFactory : public KernelFactory {
public:
    KernelImpl* createKernelImpl(std::string name, const Platform& platform, ContextImpl& context) const override {
        if (name == CalcFragmentScaledForceKernel::Name())
            return new CommonForceKernel(platform, findComputeContext(context));
        return new CommonLangevinKernel(platform, findComputeContext(context));
    }
};

} // namespace
} // namespace PtOpt

// Without this, OpenMM would find the function of that name in the platform's library and register the platform again.
extern "C" __attribute__((visibility("default"))) void registerPlatforms() {}

extern "C" __attribute__((visibility("default"))) void registerKernelFactories() {
    Platform& platform = Platform::getPlatform(PLATFORM_NAME);
    auto* factory = new PtOpt::CommonKernelFactory; // the platform owns it
    platform.registerKernelFactory(PtOpt::CalcFragmentScaledForceKernel::Name(), factory);
    platform.registerKernelFactory(PtOpt::IntegrateReplicaLangevinStepKernel::Name(), factory);
}
