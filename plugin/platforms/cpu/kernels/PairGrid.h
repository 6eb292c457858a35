// The pairs j < i are visited in rows: the twin atoms i and i + 1 against one block of atoms j after another.
#pragma once

#include "Frame.h"
#include "Twin.h"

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
    TwinFloats remoteness; ///< added to r^2, to move the lanes that are no pair so far away that all their terms vanish
    Twin<Ints> interacts;  ///< has Coulomb and Lennard-Jones terms, being no exception
};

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
    std::vector<std::uint32_t> patternOf; ///< for each block of each row
    std::vector<std::size_t> rowStarts;   ///< in patternOf
};

using TwinVectors = Triple<TwinFloats>;

/// The atoms i and i + 1, for an even i, and the force on them.
struct Row {
    Row(const PairGrid& grid, const Frame& frame, int i)
        : i(i), numBlocks(i / WIDTH + 1), patterns(grid.patterns.data()),
          patternOf(&grid.patternOf[grid.rowStarts[i / 2]]),
          position{coordinate(frame, 0), coordinate(frame, 1), coordinate(frame, 2)} {}

    const Pattern& pattern(int block) const { return patterns[patternOf[block]]; }

    TwinVectors separation(const Block& to) const {
        return {to.position.x - position.x, to.position.y - position.y, to.position.z - position.z};
    }

    TwinFloats squaredDistance(const TwinVectors& d, int block) const {
        return pattern(block).remoteness + d.x * d.x + d.y * d.y + d.z * d.z;
    }

    /// The two atoms' entries of a field, each in every lane.
    template <class BlockType>
    TwinFloats get(const std::vector<BlockType>& blocks, Floats BlockType::* field) const {
        const Floats& values = blocks[i / WIDTH].*field;
        return {broadcast(values[i % WIDTH]), broadcast(values[i % WIDTH + 1])};
    }

    /// Adds the sums of the lanes to the two atoms' entries of a field.
    template <class BlockType>
    void add(std::vector<BlockType>& blocks, Floats BlockType::* field, TwinFloats terms) const {
        Floats& values = blocks[i / WIDTH].*field;
        values[i % WIDTH] += sum(terms.first);
        values[i % WIDTH + 1] += sum(terms.second);
    }

    /// Applies the forces of an energy with -dE/dr / r = strength.
    void push(Block& block, const TwinVectors& d, TwinFloats strength) {
        force -= d * strength;
        addBoth(block.force.x, d.x, strength);
        addBoth(block.force.y, d.y, strength);
        addBoth(block.force.z, d.z, strength);
    }

    void store(Frame& frame, TwinFloats energy) const {
        frame.sums[i] += sum({force.x.first, force.y.first, force.z.first}, energy.first);
        frame.sums[i + 1] += sum({force.x.second, force.y.second, force.z.second}, energy.second);
    }

    const int i, numBlocks;

private:
    TwinFloats coordinate(const Frame& frame, int axis) const {
        return {broadcast(frame.sites[i][axis]), broadcast(frame.sites[i + 1][axis])};
    }

    const Pattern* patterns;
    const std::uint32_t* patternOf;
    const TwinVectors position;
    TwinVectors force{};
};

} // namespace PtOpt
