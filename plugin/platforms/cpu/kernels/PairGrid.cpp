#include "PairGrid.h"

#include <algorithm>
#include <map>

namespace PtOpt {
namespace {

Pattern makePattern(int lanesInUse, unsigned exceptedLanes) {
    Pattern pattern{};
    for (int lane = 0; lane < WIDTH; lane++) {
        pattern.remoteness[lane] = lane < lanesInUse ? 0 : 1e24f;
        pattern.interacts[lane] = lane < lanesInUse && !(exceptedLanes >> lane & 1) ? -1 : 0;
    }
    return pattern;
}

void listAtoms(int block, int (&atoms)[WIDTH]) {
    for (int lane = 0; lane < WIDTH; lane++)
        atoms[lane] = block * WIDTH + lane;
}

} // namespace

PairGrid::PairGrid(const Terms& terms) : numAtoms(terms.atoms.size()), blocks(vectorsFor(numAtoms)) {
    std::vector<std::vector<int>> excepted(numAtoms);
    for (const Exception& exception : terms.exceptions) {
        const auto [j, i] = std::minmax(exception.atoms[0], exception.atoms[1]);
        excepted[i].push_back(j);
    }
    std::map<std::pair<int, unsigned>, std::uint32_t> known;
    for (int i = 0; i < numAtoms; i++) {
        std::vector<unsigned> exceptedLanes(vectorsFor(i));
        for (int j : excepted[i])
            exceptedLanes[j / WIDTH] |= 1u << j % WIDTH;
        for (int block = 0; block < vectorsFor(i); block++) {
            const int lanesInUse = std::min(WIDTH, i - block * WIDTH);
            const auto [entry, isNew] = known.try_emplace({lanesInUse, exceptedLanes[block]}, patterns.size());
            if (isNew)
                patterns.push_back(makePattern(lanesInUse, exceptedLanes[block]));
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
