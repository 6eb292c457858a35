#include "RestraintTerms.h"

#include "Dihedrals.h"

#include <cmath>

namespace PtOpt {
namespace {

/// How far an offset reaches beyond the flat bottom, with its sign. A NaN stays one.
Floats beyond(Floats offset, Floats width) {
    return where(~(abs(offset) < width), offset - select(offset < 0, -width, width));
}

} // namespace

RestraintTerms::RestraintTerms(const std::vector<Restraint>& restraints) {
    std::vector<int> angular;
    for (int index = 0; index < static_cast<int>(restraints.size()); index++) {
        const Restraint& restraint = restraints[index];
        if (restraint.form == RestraintForm::Distance)
            distances.push_back({index, restraint.atoms, {restraint.weights.begin(), restraint.weights.end()}});
        else
            angular.push_back(index);
    }
    // Neighbours stay together, so that a guide that is switched off leaves whole batches idle.
    torsions.resize(vectorsFor(angular.size()));
    for (std::size_t slot = 0; slot < torsions.size() * WIDTH; slot++) {
        Torsions& batch = torsions[slot / WIDTH];
        const int lane = slot % WIDTH, index = angular[std::min(slot, angular.size() - 1)];
        const std::vector<int>& atoms = restraints[index].atoms;
        batch.setLane(lane, {atoms[0], atoms[1], atoms[2], atoms[3]}, false, slot < angular.size());
        batch.restraints[lane] = index;
        batch.isCosine[lane] = restraints[index].form == RestraintForm::CosineTorsion ? -1 : 0;
    }
}

void RestraintTerms::add(Frame& frame, const Well* wells) const {
    const auto pulls = [&](int restraint) { return wells[restraint].k != 0; };
    for (const Torsions& batch : torsions)
        if (std::any_of(batch.restraints, batch.restraints + WIDTH, pulls))
            add(batch, frame, wells);
    for (const Distance& distance : distances)
        if (pulls(distance.restraint))
            add(distance, frame, wells[distance.restraint]);
}

[[gnu::flatten]] void RestraintTerms::add(const Torsions& batch, Frame& frame, const Well* wells) {
    Floats k{}, target{}, width{};
    for (int lane = 0; lane < WIDTH; lane++) {
        const Well& well = wells[batch.restraints[lane]];
        k[lane] = well.k;
        target[lane] = well.target;
        width[lane] = well.width;
    }
    Vectors p[4], forces[4];
    const Floats used = batch.load(frame, p);
    const Dihedrals dihedrals(p);
    Floats turns = (atan2(dihedrals.phase.sin, dihedrals.phase.cos) - target) * (0.5f / PI);
    turns -= (turns + ROUNDER) - ROUNDER;
    const Phase opposite = phaseOf(turns + 0.5f);
    const Floats excess = beyond(turns * (2 * PI), width);
    dihedrals.getForces(used * k * select(batch.isCosine, -opposite.sin, excess), forces);
    batch.store(frame, forces, k * select(batch.isCosine, 1 + opposite.cos, 0.5f * excess * excess));
}

void RestraintTerms::add(const Distance& distance, Frame& frame, const Well& well) {
    Quad delta{};
    for (std::size_t i = 0; i < distance.atoms.size(); i++)
        delta += frame.sites[distance.atoms[i]] * distance.weights[i];
    delta[3] = 0; // that of the scales, which would end up in the energies
    const float r = std::sqrt(delta[0] * delta[0] + delta[1] * delta[1] + delta[2] * delta[2]);
    const double excess = beyond(broadcast(r - well.target), broadcast(well.width))[0];
    frame.fixedEnergy += well.k * excess * excess / 2;
    if (excess == 0 || r == 0)
        return;
    const Quad pull = delta * static_cast<float>(well.k * excess / r);
    for (std::size_t i = 0; i < distance.atoms.size(); i++)
        frame.sums[distance.atoms[i]] -= pull * distance.weights[i];
}

} // namespace PtOpt
