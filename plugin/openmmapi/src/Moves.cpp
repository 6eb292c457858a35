#include "ptopt/internal/MoveTables.h"

#include "openmm/OpenMMException.h"

#include <cmath>
#include <set>
#include <string>

namespace PtOpt {
namespace {

void require(bool condition, const char* problem) {
    if (!condition)
        throw OpenMM::OpenMMException(std::string("Moves: ") + problem);
}

template <class Indices>
bool areBelow(const Indices& indices, int end) {
    return std::all_of(indices.begin(), indices.end(), [&](int index) { return index >= 0 && index < end; });
}

} // namespace

void Moves::validate(int numAtoms) const {
    require(!moves.empty(), "there must be at least one");
    for (const Motion& motion : motions) {
        require(motion.form >= MotionForm::Turn && motion.form <= MotionForm::Follow, "a motion has an unknown form");
        require(areBelow(motion.anchors, numAtoms) && areBelow(motion.atoms, numAtoms),
                "a motion names an atom that does not exist");
        require(std::set(motion.atoms.begin(), motion.atoms.end()).size() == motion.atoms.size(),
                "a motion names an atom twice");
        require(std::isfinite(motion.reach + motion.slide), "a motion's reach and slide must be finite");
    }
    for (const Move& move : moves) {
        require(move.kind >= 0 && move.kind < numKinds, "a move is of a kind that does not exist");
        require(!move.motions.empty() && move.motions.size() <= MAX_MOTIONS, "a move needs one to three motions");
        require(areBelow(move.motions, motions.size()), "a move names a motion that does not exist");
    }
}

MoveTables::MoveTables(const Moves& moves, const Terms& terms)
    : Moves(moves), atoms(terms.atoms), partners(atoms.size(), atoms.size()), members(motions.size(), atoms.size()),
      bends(motions.size()) {
    validate(atoms.size());
    for (std::size_t i = 0; i < atoms.size(); i++)
        for (std::size_t j = 0; j < atoms.size(); j++)
            if (i != j && atoms[i].epsilon * atoms[j].epsilon > 0)
                partners.add(i, j);
    for (const Exception& exception : terms.exceptions)
        if (exception.epsilon == 0) // pairs across a torsion stay, at full strength, and so stand in for its barrier
            for (int side : {0, 1})
                partners.remove(exception.atoms[side], exception.atoms[1 - side]);
    for (std::size_t index = 0; index < motions.size(); index++) {
        const Motion& motion = motions[index];
        for (int atom : motion.atoms)
            members.add(index, atom);
        if (motion.form == MotionForm::Follow)
            for (const Angle& angle : terms.angles)
                if (angle.atoms[1] == motion.anchors[0])
                    bends[index].push_back(angle);
    }
}

} // namespace PtOpt
