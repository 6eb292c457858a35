// The vectorised Routines.
#pragma once

#include "../../reference/Routines.h"

namespace PtOpt {

std::unique_ptr<Evaluator> makeVectorEvaluator(const Terms& terms);
void drawVectorNoise(std::uint64_t key, std::uint64_t step, std::vector<OpenMM::Vec3>& noise);
ConstraintSolver makeClusterSolver(const std::vector<Cluster>& clusters, const std::vector<double>& inverseMasses);
std::unique_ptr<ClashFinder> makeVectorClashFinder(const MoveTables& tables);

} // namespace PtOpt
