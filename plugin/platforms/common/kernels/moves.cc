// The trials of platforms/reference/HostMover.cpp, one group for each copy.
//
// `proposeMoves` makes a move in the Context's own arrays and takes the first stage. The force's kernels then price the
// copies that are not `skipped`, and `judgeMoves` keeps the move or takes it back.
//
// A move is a row of its kind and three motions, -1 for none. A motion's `ranges` are those of its atoms and its bends.

#define TRIAL_PARAMETERS                                                                                               \
    int trial, int numAtoms, int numCopies, int numMoves, GLOBAL const int4 *moves, GLOBAL const int *numbers,         \
        GLOBAL const real *kTs, GLOBAL const mm_ulong *keys, GLOBAL const real *scales, GLOBAL real4 *posq,            \
        GLOBAL real4 *posqCorrection, GLOBAL mixed4 *velm, GLOBAL real4 *keptPosq, GLOBAL real4 *keptCorrection,       \
        GLOBAL mixed4 *keptVelm, GLOBAL real *cheapChanges, GLOBAL int *skipped

// What the cheap part of one copy's energy is made of. See ptopt/internal/MoveTables.h.
typedef struct {
    int numAtoms;
    GLOBAL const real* scales;
    GLOBAL const AtomParameters* parameters;
    GLOBAL const int4* ranges;
    GLOBAL const int* motionAtoms;
    GLOBAL const unsigned int *partners, *members;
    GLOBAL const int4* bendAtoms; // the last is whether the term is scaled
    GLOBAL const real2* bendParameters;
} CheapTerms;

DEVICE Phase phaseAt(int origin, GLOBAL real4* posq, GLOBAL real4* posqCorrection, GLOBAL mixed4* velm) {
    const Phase phase = {posq + origin, posqCorrection + origin, velm + origin};
    return phase;
}

DEVICE int motionIn(int4 move, int slot) { return slot == 0 ? move.y : slot == 1 ? move.z : move.w; }

DEVICE bool passes(mixed change, real kT, unsigned int word) { return change < -kT * LOG(toUnit(word)); }

DEVICE bool holds(GLOBAL const unsigned int* sets, int numAtoms, int set, int atom) {
    return sets[set * ((numAtoms + 31) / 32) + atom / 32] >> atom % 32 & 1;
}

DEVICE real3 separation(GLOBAL const real4* positions, int from, int to) {
    const real4 delta = positions[to] - positions[from];
    return trimTo3(delta);
}

DEVICE real clashEnergy(CheapTerms terms, int i, int j, GLOBAL const real4* positions) {
    GLOBAL const AtomParameters *a = &terms.parameters[i], *b = &terms.parameters[j];
    const real sigma = a->halfSigma + b->halfSigma;
    const real square = sigma * sigma / squareOf(separation(positions, i, j)), sixth = square * square * square;
    const real energy = a->twiceRootEpsilon * b->twiceRootEpsilon * sixth * (sixth - 1);
    return 0.25f * (terms.scales[i] + terms.scales[j]) * energy;
}

DEVICE real bendEnergy(CheapTerms terms, int index, GLOBAL const real4* positions) {
    const int4 atoms = terms.bendAtoms[index];
    const real2 parameters = terms.bendParameters[index];
    const real3 a = separation(positions, atoms.y, atoms.x), b = separation(positions, atoms.y, atoms.z);
    const real bend = atan2(sqrt(squareOf(cross(a, b))), dot(a, b)) - parameters.x;
    const real scale = atoms.w ? (terms.scales[atoms.x] + terms.scales[atoms.y] + terms.scales[atoms.z]) / 3 : 1;
    return 0.5f * scale * parameters.y * bend * bend;
}

// This thread's share of a motion's cheap part.
DEVICE real cheapPart(CheapTerms terms, int motion, GLOBAL const real4* positions) {
    const int4 range = terms.ranges[motion];
    real energy = 0;
    for (int j = LOCAL_ID; j < terms.numAtoms; j += MOVE_GROUP_SIZE)
        if (!holds(terms.members, terms.numAtoms, motion, j))
            for (int member = range.x; member < range.y; member++) {
                const int i = terms.motionAtoms[member];
                if (holds(terms.partners, terms.numAtoms, i, j))
                    energy += clashEnergy(terms, i, j, positions);
            }
    for (int bend = range.z + LOCAL_ID; bend < range.w; bend += MOVE_GROUP_SIZE)
        energy += bendEnergy(terms, bend, positions);
    return energy;
}

// In a fixed order, so that a copy's bits do not depend on its company.
DEVICE mixed sumOfGroup(LOCAL_ARG const mixed* shares) {
    mixed sum = 0;
    for (int thread = 0; thread < MOVE_GROUP_SIZE; thread++)
        sum += shares[thread];
    return sum;
}

KERNEL void proposeMoves(TRIAL_PARAMETERS, GLOBAL const int4* anchors, GLOBAL const real2* sizes,
                         GLOBAL const AtomParameters* parameters, GLOBAL const int4* ranges,
                         GLOBAL const int* motionAtoms, GLOBAL const unsigned int* partners,
                         GLOBAL const unsigned int* members, GLOBAL const int4* bendAtoms,
                         GLOBAL const real2* bendParameters) {
    LOCAL mixed sharesBefore[MOVE_GROUP_SIZE], sharesAfter[MOVE_GROUP_SIZE];
    for (int copy = GROUP_ID; copy < numCopies; copy += NUM_GROUPS) {
        const int origin = copy * numAtoms;
        const Phase now = phaseAt(origin, posq, posqCorrection, velm);
        const Phase kept = phaseAt(origin, keptPosq, keptCorrection, keptVelm);
        const Words random = trialWords(keys[copy], trial, 0);
        const bool tries = trial < numbers[copy];
        const int4 move = tries ? moves[random.x0 % numMoves] : make_int4(0, -1, -1, -1);
        for (int slot = 0; slot < MAX_MOTIONS; slot++) {
            const int motion = motionIn(move, slot), row = max(motion, 0);
            const int4 range = ranges[row];
            const int first = range.x + LOCAL_ID, end = motion < 0 ? 0 : range.y;
            Placement placement;
            if (first < end)
                placement = place(anchors[row], sizes[row], trialWords(keys[copy], trial, 1 + slot), kept, now);
            SYNC_THREADS; // an anchor may be among the atoms
            for (int member = first; member < end; member += MOVE_GROUP_SIZE)
                moveAtom(now, motionAtoms[member], placement);
            SYNC_THREADS;
        }
        const CheapTerms terms = {numAtoms, scales + origin, parameters, ranges,        motionAtoms,
                                  partners, members,         bendAtoms,  bendParameters};
        sharesBefore[LOCAL_ID] = sharesAfter[LOCAL_ID] = 0;
        for (int slot = 0; slot < MAX_MOTIONS && motionIn(move, slot) >= 0; slot++) {
            sharesBefore[LOCAL_ID] += cheapPart(terms, motionIn(move, slot), kept.posq);
            sharesAfter[LOCAL_ID] += cheapPart(terms, motionIn(move, slot), now.posq);
        }
        SYNC_THREADS;
        if (LOCAL_ID == 0) {
            const mixed before = sumOfGroup(sharesBefore), after = sumOfGroup(sharesAfter);
            const bool hasHope = before < HOPELESS * kTs[copy] && after < HOPELESS * kTs[copy];
            cheapChanges[copy] = (real)(after - before);
            skipped[copy] = !(tries && hasHope && passes(cheapChanges[copy], kTs[copy], random.x1));
        }
        SYNC_THREADS;
    }
}

// The trial -1 proposes nothing, and accepts the positions that the copies start from. No copy is left `skipped`.
KERNEL void judgeMoves(TRIAL_PARAMETERS, int numKinds, GLOBAL const mixed* accounts, GLOBAL mixed* energies,
                       GLOBAL int* counts) {
    LOCAL mixed shares[MOVE_GROUP_SIZE];
    LOCAL int accepted;
    for (int copy = GROUP_ID; copy < numCopies; copy += NUM_GROUPS) {
        const int origin = copy * numAtoms;
        mixed share = 0;
        for (int atom = LOCAL_ID; atom < numAtoms; atom += MOVE_GROUP_SIZE)
            share += scales[origin + atom] * accounts[2 * origin + atom] + accounts[2 * origin + numAtoms + atom];
        shares[LOCAL_ID] = share;
        SYNC_THREADS;
        if (LOCAL_ID == 0) {
            const mixed energy = sumOfGroup(shares);
            accepted = trial < 0;
            if (trial >= 0 && trial < numbers[copy]) {
                const Words random = trialWords(keys[copy], trial, 0);
                accepted = !skipped[copy] && passes(energy - energies[copy] - cheapChanges[copy], kTs[copy], random.x2);
                GLOBAL int* count = &counts[(copy * numKinds + moves[random.x0 % numMoves].x) * NUM_STAGES];
                count[TRIED]++;
                count[PRICED] += !skipped[copy];
                count[ACCEPTED] += accepted;
            }
            if (accepted)
                energies[copy] = energy;
            skipped[copy] = 0;
        }
        SYNC_THREADS;
        const Phase now = phaseAt(origin, posq, posqCorrection, velm);
        const Phase kept = phaseAt(origin, keptPosq, keptCorrection, keptVelm);
        for (int atom = LOCAL_ID; atom < numAtoms; atom += MOVE_GROUP_SIZE) {
            if (accepted)
                copyAtom(now, kept, atom);
            else
                copyAtom(kept, now, atom);
        }
        SYNC_THREADS;
    }
}
