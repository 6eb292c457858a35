// Monte Carlo moves of one copy of a molecule, as plain data. Atom indices count within the copy.
//
// A move is a few rigid motions, which keep the volume element, and it is proposed as often as its reverse. So there is
// no Hastings ratio. platforms/reference/HostMover.cpp is the specification.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

namespace PtOpt {

enum class MotionForm {
    Turn,  ///< about the line through the first two anchors, by up to `reach` either way
    Flip,  ///< the same, and half a turn more
    Screw, ///< the same about a random line through the first anchor, and by up to `slide` along it
    Follow ///< about the first anchor, as the move's earlier motions have turned the bonds from it to the other two
};

/// The velocities of its atoms turn with them.
struct Motion {
    MotionForm form;
    std::array<int, 3> anchors;
    std::vector<int> atoms;
    double reach, slide;
};

constexpr int MAX_MOTIONS = 3;

struct Move {
    int kind;                 ///< only for the counts
    std::vector<int> motions; ///< made in this order, which must also undo them if the angles are reversed
};

/// Each trial draws one of the moves, all alike. Whoever lists them sees to it that they keep the constraints.
struct Moves {
    int numKinds = 0;
    std::vector<Motion> motions;
    std::vector<Move> moves;

    /// Throws an OpenMMException if an index is out of range.
    void validate(int numAtoms) const;
};

/// For each copy: how many trials it makes, at which temperature, and with which stream of random numbers.
struct Trials {
    std::vector<int> numbers;
    std::vector<double> temperatures;
    std::vector<std::uint64_t> keys;
};

/// How far a trial has come. Counts are laid out as [(copy * numKinds + kind) * NUM_STAGES + stage].
enum Stage { TRIED, PRICED, ACCEPTED, NUM_STAGES };

} // namespace PtOpt
