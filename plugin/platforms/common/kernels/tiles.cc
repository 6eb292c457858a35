// How the pairs of each copy are dealt to the threads.
//
// A copy's atoms form blocks of 32, and each pair of blocks x <= y is a tile for one group. The group's first 64
// threads each own an atom of the tile: they load it into local memory, and in the end add up and store its sums. In
// between the group works in four parts of 32 threads, each with its own row of sums. A thread keeps an atom of block x
// in registers and visits 8 atoms of block y, at each step a different one from the rest of its part. A mask drops the
// padding and the pairs that a diagonal tile would meet twice.
//
// Short threads keep a GPU busy when copies are few. They are as short when copies are many, since another split would
// round the sums differently.

#define TILE_ATOMS (2 * TILE_SIZE)
#define TILE_SUMS (TILE_PARTS * TILE_ATOMS)

// A copy is `skipped` only during a trial of a move, once that has failed.
#define TILE_PARAMETERS                                                                                                \
    int numAtoms, int numCopies, int tilesPerCopy, GLOBAL const int2 *RESTRICT tileBlocks,                             \
        GLOBAL const unsigned short *RESTRICT masks, GLOBAL const int *RESTRICT skipped,                               \
        GLOBAL const real4 *RESTRICT posq, GLOBAL const AtomParameters *RESTRICT parameters,                           \
        GLOBAL const Medium *RESTRICT media
#define TILE_ARGUMENTS numAtoms, numCopies, tilesPerCopy, tileBlocks, masks, skipped, posq, parameters, media

#define FOR_EACH_TILE(tile) for (int tile = GROUP_ID; tile < numCopies * tilesPerCopy; tile += NUM_GROUPS)

// In CUDA and HIP a part lies within one warp. OpenCL promises no warps, so there the whole group waits.
DEVICE void syncPart() {
#ifdef __OPENCL_VERSION__
    barrier(CLK_LOCAL_MEM_FENCE);
#else
    SYNC_WARPS;
#endif
}

// Runs a block for each step at which the lane has a pair. A part's threads meet before every step, with a pair or not.
#define FOR_EACH_PAIR(step, lane)                                                                                      \
    for (int step = 0; step < TILE_STEPS; step++)                                                                      \
        if (syncPart(), lane.pairs >> step & 1)

// One thread's work in a tile.
typedef struct {
    int copy, x, y;
    bool owns;          // whether it owns the atom at place LOCAL_ID of the tile,
    int atom, index;    // which has these numbers in the copy and in the Context
    int place, row;     // of the atom that it keeps in registers, and where its part's sums begin
    unsigned int pairs; // bit `step`: the pair exists; bit `step + TILE_STEPS`: it has Coulomb and Lennard-Jones terms
} Lane;

DEVICE Lane findLane(int tile, TILE_PARAMETERS) {
    const int thread = LOCAL_ID, copy = (unsigned int)tile / tilesPerCopy, inCopy = tile - copy * tilesPerCopy;
    const int2 blocks = tileBlocks[inCopy];
    const unsigned int mask = masks[inCopy * PAIR_GROUP_SIZE + thread];
    Lane lane;
    lane.copy = copy;
    lane.x = blocks.x;
    lane.y = blocks.y;
    lane.place = thread % TILE_SIZE;
    lane.row = thread / TILE_SIZE * TILE_ATOMS;
    lane.atom = (thread < TILE_SIZE ? blocks.x : blocks.y) * TILE_SIZE + lane.place;
    lane.index = copy * numAtoms + lane.atom;
    lane.owns = !skipped[copy] && thread < TILE_ATOMS && lane.atom < numAtoms;
    lane.pairs = skipped[copy] ? 0 : mask;
    return lane;
}

// The place of this step's partner. ForceTables.cpp makes the masks by the same rule.
DEVICE int findPartner(int step) {
    return TILE_SIZE + (int)((LOCAL_ID + LOCAL_ID / TILE_SIZE + step * TILE_PARTS) % TILE_SIZE);
}

// What the four parts have summed for the atom that this thread owns.
#define SUM_OF_PARTS(sums)                                                                                             \
    (sums[LOCAL_ID] + sums[LOCAL_ID + TILE_ATOMS] + sums[LOCAL_ID + 2 * TILE_ATOMS] + sums[LOCAL_ID + 3 * TILE_ATOMS])

// Where a thread keeps something for this step's pair between launches.
DEVICE mm_long findPairSlot(int tile, int step) {
    return (mm_long)tile * TILE_STEPS * PAIR_GROUP_SIZE + LOCAL_ID + step * PAIR_GROUP_SIZE;
}

// Energies are stored, not summed in fixed point, which would turn a NaN or a clash into a plausible number. An atom
// has a slot for each block that it meets, and two for its own.
DEVICE int countEnergySlots(int numAtoms) { return (numAtoms + TILE_SIZE - 1) / TILE_SIZE + 1; }

DEVICE int findEnergySlot(int numAtoms, int copy, int slot, int atom) {
    return (copy * countEnergySlots(numAtoms) + slot) * numAtoms + atom;
}
