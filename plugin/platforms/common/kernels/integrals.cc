// The first pass over the pairs: the Born integrals.

#define INTEGRAL_PARAMETERS                                                                                            \
    TILE_PARAMETERS, GLOBAL const real2 *RESTRICT necks, GLOBAL mm_ulong *RESTRICT integrals,                          \
        GLOBAL real2 *RESTRICT keptSlopes, GLOBAL mm_long *RESTRICT byIntegral
#define INTEGRAL_ARGUMENTS TILE_ARGUMENTS, necks, integrals, keptSlopes, byIntegral

DEVICE void addIntegrals(INTEGRAL_PARAMETERS, bool keepsSlopes, LOCAL_ARG Sphere* spheres, LOCAL_ARG real* sums) {
    const Medium medium = media[0];
    clearSums(byIntegral, numAtoms * numCopies);
    FOR_EACH_TILE(tile) {
        const Lane lane = findLane(tile, TILE_ARGUMENTS);
        if (lane.owns)
            spheres[LOCAL_ID] = loadSphere(posq[lane.index], &parameters[lane.atom], 0);
        SYNC_THREADS;
        const Sphere atom = spheres[lane.place];
        real sum = 0;
        sums[lane.row + TILE_SIZE + lane.place] = 0;
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(step);
            const Screening screening = screen(atom, spheres[partner], medium, necks);
            sum += screening.first;
            sums[lane.row + partner] += screening.second;
            if (keepsSlopes)
                keptSlopes[findPairSlot(tile, step)] = screening.slopes;
        }
        sums[lane.row + lane.place] = sum;
        SYNC_THREADS;
        if (lane.owns)
            addFixed(&integrals[lane.index], SUM_OF_PARTS(sums));
    }
}

KERNEL void sumBornIntegrals(INTEGRAL_PARAMETERS) {
    LOCAL Sphere spheres[TILE_ATOMS];
    LOCAL real sums[TILE_SUMS];
    addIntegrals(INTEGRAL_ARGUMENTS, false, spheres, sums);
}

KERNEL void sumBornKeepingSlopes(INTEGRAL_PARAMETERS) {
    LOCAL Sphere spheres[TILE_ATOMS];
    LOCAL real sums[TILE_SUMS];
    addIntegrals(INTEGRAL_ARGUMENTS, true, spheres, sums);
}
