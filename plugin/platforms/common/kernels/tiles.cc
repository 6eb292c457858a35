// How the pairs of each copy are dealt to the threads.
//
// A copy's atoms form blocks of 32, and each ordered pair of blocks (x, y) is a tile for 32 threads. A thread keeps
// atom i of block x in registers and visits 16 atoms j of block y in local memory, at each step a different one from
// every other thread. Tiles (x, y) and (y, x) visit complementary halves, so all tiles take the same number of steps,
// and a mask drops the padding and the pairs that a diagonal tile would meet twice.

#define TILES_PER_GROUP (PAIR_GROUP_SIZE / TILE_SIZE)
#define FOR_EACH_TILE_GROUP(first, numAtoms, numCopies)                                                                \
    for (int first = GROUP_ID * TILES_PER_GROUP; first < countTiles(numAtoms, numCopies);                              \
         first += NUM_GROUPS * TILES_PER_GROUP)

// In CUDA and HIP a tile lies within one warp. OpenCL promises no warps, so there the whole group waits.
DEVICE void syncTile() {
#ifdef __OPENCL_VERSION__
    barrier(CLK_LOCAL_MEM_FENCE);
#else
    SYNC_WARPS;
#endif
}

// Runs a block for each step at which the lane has a pair. The tile's threads meet before the first step and after
// every one, whether they had a pair or not.
#define FOR_EACH_PAIR(step, lane)                                                                                      \
    syncTile();                                                                                                        \
    for (int step = 0; step < TILE_STEPS; step++, syncTile())                                                          \
        if (lane.pairs >> step & 1)

// One thread's part in a tile. It loads and stores atoms i and j, which count within the copy.
typedef struct {
    int copy, origin; // the copy, and the index of its first atom in the Context
    int x, y, i, j;
    bool hasI, hasJ;    // false for padding, which stands on the copy's last atom
    unsigned int pairs; // bit `step`: the pair exists; bit `step + TILE_STEPS`: it has Coulomb and Lennard-Jones terms
} Lane;

DEVICE int countBlocks(int numAtoms) { return (numAtoms + TILE_SIZE - 1) / TILE_SIZE; }

DEVICE int countTiles(int numAtoms, int numCopies) { return numCopies * countBlocks(numAtoms) * countBlocks(numAtoms); }

// A copy is `skipped` only during a trial of a move, once that has failed.
DEVICE Lane findLane(int firstTile, int numAtoms, int numCopies, GLOBAL const int* skipped,
                     GLOBAL const unsigned int* masks) {
    const int blocks = countBlocks(numAtoms), thread = LOCAL_ID % TILE_SIZE;
    const int tile = firstTile + LOCAL_ID / TILE_SIZE, inCopy = tile % (blocks * blocks);
    // Idle threads must still meet the barriers.
    const bool busy = tile < countTiles(numAtoms, numCopies) && !skipped[tile / (blocks * blocks)];
    Lane lane;
    lane.copy = busy ? tile / (blocks * blocks) : 0;
    lane.origin = lane.copy * numAtoms;
    lane.x = inCopy / blocks;
    lane.y = inCopy % blocks;
    lane.hasI = busy && lane.x * TILE_SIZE + thread < numAtoms;
    lane.hasJ = busy && lane.y * TILE_SIZE + thread < numAtoms;
    lane.i = lane.hasI ? lane.x * TILE_SIZE + thread : numAtoms - 1;
    lane.j = lane.hasJ ? lane.y * TILE_SIZE + thread : numAtoms - 1;
    lane.pairs = busy ? masks[inCopy * TILE_SIZE + thread] : 0;
    return lane;
}

// Where in local memory this step's partner is. ForceTables.cpp makes the masks by the same rule.
DEVICE int findPartner(Lane lane, int step) {
    const int thread = LOCAL_ID;
    return (thread & -TILE_SIZE) + ((thread + step + (lane.x >= lane.y)) & (TILE_SIZE - 1));
}

// Energies are stored, not summed in fixed point, which would turn a NaN or a clash into a plausible number. An atom
// has one slot for each tile that it is an i of, and then one for each that it is a j of.
DEVICE int findEnergySlot(int numAtoms, int copy, int slot, int atom) {
    return (copy * 2 * countBlocks(numAtoms) + slot) * numAtoms + atom;
}
