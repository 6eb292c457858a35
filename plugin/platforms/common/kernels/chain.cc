// The last pass over the pairs: the forces through the Born radii, from slopes that are computed again or were kept.

#define CHAIN_PARAMETERS                                                                                               \
    TILE_PARAMETERS, GLOBAL const real2 *RESTRICT necks, GLOBAL mm_long *RESTRICT integrals,                           \
        GLOBAL const real2 *RESTRICT keptSlopes, GLOBAL const mm_long *RESTRICT byIntegral,                            \
        GLOBAL mm_ulong *RESTRICT forces, int stride

KERNEL void applyChainRule(CHAIN_PARAMETERS) {
    LOCAL Sphere spheres[TILE_ATOMS];
    LOCAL real3 sums[TILE_SUMS];
    const Medium medium = media[0];
    clearSums(integrals, numAtoms * numCopies);
    FOR_EACH_TILE(tile) {
        const Lane lane = findLane(tile, TILE_ARGUMENTS);
        if (lane.owns)
            spheres[LOCAL_ID] = loadSphere(posq[lane.index], &parameters[lane.atom], fromFixed(byIntegral[lane.index]));
        SYNC_THREADS;
        const Sphere atom = spheres[lane.place];
        real3 sum = make_real3(0, 0, 0);
        sums[lane.row + TILE_SIZE + lane.place] = sum;
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(step);
            const Sphere other = spheres[partner];
            const Screening screening = screen(atom, other, medium, necks);
            const real radial = atom.byIntegral * screening.slopes.x + other.byIntegral * screening.slopes.y;
            sum += screening.delta * radial;
            sums[lane.row + partner] -= screening.delta * radial;
        }
        sums[lane.row + lane.place] = sum;
        SYNC_THREADS;
        if (lane.owns)
            addForce(forces, stride, lane.index, SUM_OF_PARTS(sums));
    }
}

KERNEL void applyKeptSlopes(CHAIN_PARAMETERS) {
    LOCAL real4 points[TILE_ATOMS]; // the position, and the derivative of the scaled energy by the integral
    LOCAL real3 sums[TILE_SUMS];
    clearSums(integrals, numAtoms * numCopies);
    FOR_EACH_TILE(tile) {
        const Lane lane = findLane(tile, TILE_ARGUMENTS);
        real2 slopes[TILE_STEPS]; // loaded at once, since a step has too little work to hide the wait for one
#pragma unroll
        for (int step = 0; step < TILE_STEPS; step++)
            slopes[step] = keptSlopes[findPairSlot(tile, step)];
        if (lane.owns) {
            const real4 position = posq[lane.index];
            points[LOCAL_ID] = make_real4(position.x, position.y, position.z, fromFixed(byIntegral[lane.index]));
        }
        SYNC_THREADS;
        const real4 atom = points[lane.place];
        real3 sum = make_real3(0, 0, 0);
        sums[lane.row + TILE_SIZE + lane.place] = sum;
#pragma unroll
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(step);
            const real4 other = points[partner], delta = other - atom;
            const real3 force = trimTo3(delta) * (atom.w * slopes[step].x + other.w * slopes[step].y);
            sum += force;
            sums[lane.row + partner] -= force;
        }
        sums[lane.row + lane.place] = sum;
        SYNC_THREADS;
        if (lane.owns)
            addForce(forces, stride, lane.index, SUM_OF_PARTS(sums));
    }
}
