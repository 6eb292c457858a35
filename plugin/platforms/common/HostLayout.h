// The host's view of kernels/layout.h.
#pragma once

namespace PtOpt::Layout {

using real = double;
#include "kernels/layout.h"

} // namespace PtOpt::Layout
