// All terms of the energy in one launch, since for a small molecule another launch would cost more than its work.

// This thread's first job, if the jobs go on from the thread at which so many others have ended.
DEVICE int findFirstJob(int jobsBefore) { return (GLOBAL_ID + GLOBAL_SIZE - jobsBefore % GLOBAL_SIZE) % GLOBAL_SIZE; }

// The tiles, the bonded terms and the small restraints follow one another over the threads, and the large restraints go
// to the last groups, so that all run side by side if the device has room.
KERNEL void computeTerms(PAIR_PARAMETERS, BONDED_PARAMETERS, GLOBAL real* RESTRICT termEnergies, int numRestraints,
                         int numSmall, GLOBAL const int4* RESTRICT restraints, GLOBAL const int* RESTRICT memberAtoms,
                         GLOBAL const real* RESTRICT memberWeights, GLOBAL const real4* RESTRICT wells) {
    LOCAL Site sites[TILE_ATOMS];
    LOCAL real4 sums[TILE_SUMS];
    LOCAL real energies[TILE_SUMS];
    LOCAL real3 separations[PAIR_GROUP_SIZE];
    addPairTerms(PAIR_ARGUMENTS, sites, sums, energies);

    const Copy first = {
        numAtoms,    numTerms + numRestraints, stride, wantForces != 0, wantEnergies != 0, posq, scales, forces,
        termEnergies};
    const int pairJobs = numCopies * tilesPerCopy * PAIR_GROUP_SIZE, bondedJobs = numCopies * numTerms;
    for (int job = findFirstJob(pairJobs); job < bondedJobs; job += GLOBAL_SIZE)
        addBondedTerm(findCopy(first, job / numTerms), job % numTerms, BONDED_ARGUMENTS);

    for (int job = findFirstJob(pairJobs + bondedJobs); job < numCopies * numSmall; job += GLOBAL_SIZE) {
        const int restraint = job % numSmall, owner = job / numSmall;
        const Copy copy = findCopy(first, owner);
        const int4 row = restraints[restraint];
        const Members members = {memberAtoms + row.y, memberWeights + row.y, row.z};
        const real energy = addSmallRestraint(copy, members, row.x, wells[owner * numRestraints + restraint]);
        if (wantEnergies)
            copy.energies[numTerms + restraint] = energy;
    }

    const int numLarge = numRestraints - numSmall;
    for (int job = NUM_GROUPS - 1 - GROUP_ID; job < numCopies * numLarge; job += NUM_GROUPS) {
        const int restraint = numSmall + job % numLarge, owner = job / numLarge;
        const Copy copy = findCopy(first, owner);
        const int4 row = restraints[restraint];
        const Members members = {memberAtoms + row.y, memberWeights + row.y, row.z};
        const real energy = addLargeRestraint(copy, members, wells[owner * numRestraints + restraint], separations);
        if (wantEnergies && LOCAL_ID == 0)
            copy.energies[numTerms + restraint] = energy;
    }
}

// Each copy has two accounts for each atom: all those that are scaled, then all those that never are. The terms that
// pay into an account are listed from shareStarts[account].
KERNEL void sumEnergies(int numAtoms, int numCopies, int energiesPerCopy, int numSlots,
                        GLOBAL const int* RESTRICT shareStarts, GLOBAL const int* RESTRICT shareTerms,
                        GLOBAL const real* RESTRICT termEnergies, GLOBAL const real* RESTRICT pairEnergies,
                        GLOBAL mixed* RESTRICT accounts, GLOBAL mm_long* RESTRICT integrals) {
    clearSums(integrals, numAtoms * numCopies); // without forces, there was no chain rule to do it
    for (int index = GLOBAL_ID; index < 2 * numAtoms * numCopies; index += GLOBAL_SIZE) {
        const int account = index % (2 * numAtoms), copy = index / (2 * numAtoms);
        mixed sum = 0;
        for (int share = shareStarts[account]; share < shareStarts[account + 1]; share++)
            sum += termEnergies[copy * energiesPerCopy + shareTerms[share]];
        if (account < numAtoms)
            for (int slot = 0; slot < numSlots; slot++)
                sum += pairEnergies[findEnergySlot(numAtoms, copy, slot, account)];
        accounts[index] = sum;
    }
}
