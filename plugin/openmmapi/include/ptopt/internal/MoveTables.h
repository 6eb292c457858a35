// What the first stage of a trial looks at: a cheap part of the energy, on which most trials fail.
//
// For each motion it is the clashes of its atoms with all others, and for one that follows, the angles at its hinge.
// A clash is half of a pair's Lennard-Jones energy: the charges often make up for some, so all would reject too much.
#pragma once

#include "ptopt/Moves.h"
#include "ptopt/Terms.h"

namespace PtOpt {

/// A cheap part of so many kT counts as infinite, which ends a trial at once. Its reverse fails too, as it must.
constexpr int HOPELESS = 30;

/// Sets of atoms, each a row of bits.
struct AtomSets {
    AtomSets(std::size_t sets, std::size_t numAtoms) : width((numAtoms + 31) / 32), words(sets * width) {}

    const std::uint32_t* row(int set) const { return &words[set * width]; }
    bool holds(int set, int atom) const { return row(set)[atom / 32] >> atom % 32 & 1; }
    void add(int set, int atom) { words[set * width + atom / 32] |= 1u << atom % 32; }
    void remove(int set, int atom) { words[set * width + atom / 32] &= ~(1u << atom % 32); }

    std::size_t width;
    std::vector<std::uint32_t> words;
};

struct MoveTables : Moves {
    MoveTables(const Moves& moves, const Terms& terms);

    std::vector<Atom> atoms;
    AtomSets partners;                     ///< for each atom, those that it can clash with
    AtomSets members;                      ///< for each motion, its atoms
    std::vector<std::vector<Angle>> bends; ///< for each motion
};

} // namespace PtOpt
