// The pairs j < i are visited in rows: atom i against one block of WIDTH atoms j after another.
#pragma once

#include "Frame.h"

#include "ptopt/Terms.h"

#include <cstdint>

namespace PtOpt {

/// What the passes over the pairs share, for a vector of consecutive atoms.
struct alignas(64) Block {
    Vectors position;
    Floats halfScale;
    Vectors force;
    Floats pairEnergy; ///< the whole energy of its pairs, of which an atom's share is half
    Floats born, inverseBorn;
    Floats byLogBorn; ///< -2 B dE/dB of its pairs
};

/// Which lanes of a block count in a row.
struct Pattern {
    Floats remoteness; ///< added to r^2, to move the lanes with j >= i so far away that all their terms vanish
    Ints interacts;    ///< has Coulomb and Lennard-Jones terms, being no exception
};

struct Separation {
    Separation(const Vectors& from, const Block& to, const Pattern& pattern)
        : delta(to.position - from),
          squared(pattern.remoteness + delta.x * delta.x + delta.y * delta.y + delta.z * delta.z) {}

    Vectors delta;
    Floats squared;
};

/// Atom i's entry of a field, in every lane.
template <class BlockType>
inline Floats ofAtom(const std::vector<BlockType>& blocks, int i, Floats BlockType::* field) {
    return broadcast((blocks[i / WIDTH].*field)[i % WIDTH]);
}

inline Vectors positionOf(const Frame& frame, int i) {
    const Quad& site = frame.sites[i];
    return {broadcast(site[0]), broadcast(site[1]), broadcast(site[2])};
}

class PairGrid {
public:
    explicit PairGrid(const Terms& terms);

    /// Takes the frame's positions and scales, and clears the sums.
    void load(const Frame& frame);
    /// Adds the blocks' forces and energies to the frame.
    void store(Frame& frame) const;

    const int numAtoms;
    std::vector<Block> blocks;
    std::vector<Pattern> patterns;        ///< the few distinct ones
    std::vector<std::uint32_t> patternOf; ///< for each block of each row, in the order of the visit
};

} // namespace PtOpt
