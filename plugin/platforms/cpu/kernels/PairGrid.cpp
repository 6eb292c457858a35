#include "PairGrid.h"

#include <algorithm>
#include <map>

namespace PtOpt {
namespace {

/// For one atom and one block, a bit for each lane that is a pair, and for each that is an exception.
struct Lanes {
    unsigned paired = 0, excepted = 0;

    static Ints spread(unsigned bits) {
        Ints mask{};
        for (int lane = 0; lane < WIDTH; lane++)
            mask[lane] = bits >> lane & 1 ? -1 : 0;
        return mask;
    }
    Floats remoteness() const { return where(spread(~paired), broadcast(1e24f)); }
    Ints interacts() const { return spread(paired & ~excepted); }
};

void listAtoms(int block, int (&atoms)[WIDTH]) {
    for (int lane = 0; lane < WIDTH; lane++)
        atoms[lane] = block * WIDTH + lane;
}

} // namespace

PairGrid::PairGrid(const Terms& terms) : numAtoms(terms.atoms.size()), blocks(vectorsFor(numAtoms)) {
    std::vector<std::vector<int>> excepted(numAtoms + 1);
    for (const Exception& exception : terms.exceptions) {
        const auto [j, i] = std::minmax(exception.atoms[0], exception.atoms[1]);
        excepted[i].push_back(j);
    }
    const auto lanesOf = [&](int i) {
        std::vector<Lanes> lanes(i / WIDTH + 1);
        for (int j = 0; j < i && i < numAtoms; j++)
            lanes[j / WIDTH].paired |= 1u << j % WIDTH;
        for (int j : excepted[i])
            lanes[j / WIDTH].excepted |= 1u << j % WIDTH;
        return lanes;
    };
    std::map<std::array<unsigned, 4>, std::uint32_t> known;
    for (int i = 0; i < numAtoms; i += 2) {
        rowStarts.push_back(patternOf.size());
        const std::vector<Lanes> firsts = lanesOf(i), seconds = lanesOf(i + 1);
        for (std::size_t block = 0; block < firsts.size(); block++) {
            const Lanes a = firsts[block], b = seconds[block];
            const auto [entry, isNew] =
                known.try_emplace({a.paired, a.excepted, b.paired, b.excepted}, patterns.size());
            if (isNew)
                patterns.push_back({{a.remoteness(), b.remoteness()}, {a.interacts(), b.interacts()}});
            patternOf.push_back(entry->second);
        }
    }
}

void PairGrid::load(const Frame& frame) {
    for (std::size_t b = 0; b < blocks.size(); b++) {
        int atoms[WIDTH];
        listAtoms(b, atoms);
        const Quads site = gather(frame.sites.data(), atoms);
        blocks[b] = Block{};
        blocks[b].position = site.xyz;
        blocks[b].halfScale = 0.5f * site.w;
    }
}

void PairGrid::store(Frame& frame) const {
    for (std::size_t b = 0; b < blocks.size(); b++) {
        int atoms[WIDTH];
        listAtoms(b, atoms);
        scatterAdd(frame.sums.data(), atoms, {blocks[b].force, 0.5f * blocks[b].pairEnergy});
    }
}

} // namespace PtOpt
