// Small conveniences over OpenMM's common compute layer.
#pragma once

#include "openmm/common/ComputeArray.h"
#include "openmm/common/ComputeContext.h"

#include <algorithm>
#include <vector>

namespace PtOpt {

/// The type that numbers have on the device: as on the host, or the Context's `real` or `mixed`.
enum class Numbers { AsGiven, Real, Mixed };

/// The size on the device of something that consists of doubles on the host, unless it is taken as given.
inline int sizeOnDevice(const OpenMM::ComputeContext& cc, std::size_t size, Numbers numbers) {
    const bool keeps = numbers == Numbers::AsGiven || cc.getUseDoublePrecision() ||
                       (numbers == Numbers::Mixed && cc.getUseMixedPrecision());
    return static_cast<int>(keeps ? size : size / 2);
}

/// Allocates an array of `count` values of T. An array cannot be empty, so it gets at least one.
template <class T>
void allocate(OpenMM::ComputeContext& cc, OpenMM::ComputeArray& array, std::size_t count,
              Numbers numbers = Numbers::AsGiven) {
    array.initialize(cc, std::max<std::size_t>(count, 1), sizeOnDevice(cc, sizeof(T), numbers), "ptopt");
}

/// Allocates an array and fills it.
template <class T>
void fill(OpenMM::ComputeContext& cc, OpenMM::ComputeArray& array, const std::vector<T>& values,
          Numbers numbers = Numbers::AsGiven) {
    allocate<T>(cc, array, values.size(), numbers);
    if (!values.empty())
        array.upload(values, true);
}

template <class... Arguments>
void addArguments(const OpenMM::ComputeKernel& kernel, Arguments&&... arguments) {
    (kernel->addArg(arguments), ...);
}

} // namespace PtOpt
