// The restraints of ptopt/Restraints.h.
//
// A restraint is a row of its form, its first member and the number of its members, which are atoms with weights. A
// well, of which each copy has its own, is k, the target and the width. One thread takes a restraint with few members,
// and a whole group takes a distance between centres of many. Those come last.

typedef struct {
    GLOBAL const int* atoms;
    GLOBAL const real* weights;
    int count;
} Members;

// The energy, and its derivative by the restrained coordinate.
DEVICE real2 penaltyAt(real coordinate, int form, real4 well) {
    real offset = coordinate - well.y;
    if (form != DISTANCE_FORM)
        offset -= 2 * PI * floor(offset / (2 * PI) + 0.5f);
    if (form == COSINE_TORSION_FORM)
        return make_real2(well.x * (1 - COS(offset)), well.x * SIN(offset));
    const real excess = fabs(offset) < well.z ? 0 : fabs(offset) - well.z; // unlike fmax, this keeps a NaN
    return make_real2(0.5f * well.x * excess * excess, well.x * (offset < 0 ? -excess : excess));
}

// A part of the weighted sum of the positions. The weights add up to zero, so any atom can be the origin.
DEVICE real3 sumSeparation(Copy copy, Members members, int first, int step) {
    real3 sum = make_real3(0, 0, 0);
    for (int i = first; i < members.count; i += step)
        sum += between(copy, members.atoms[0], members.atoms[i]) * members.weights[i];
    return sum;
}

// Pushes a part of the members, given the whole sum. Returns the whole energy.
DEVICE real addDistanceRestraint(Copy copy, Members members, int first, int step, real3 separation, real4 well) {
    const real r = sqrt(squareOf(separation));
    const real2 penalty = penaltyAt(r, DISTANCE_FORM, well);
    if (penalty.y != 0 && r > 0)
        for (int i = first; i < members.count; i += step)
            push(copy, members.atoms[i], separation * (-penalty.y / r * members.weights[i]));
    return penalty.x;
}

DEVICE real addTorsionRestraint(Copy copy, Members members, int form, real4 well) {
    const int4 atoms = make_int4(members.atoms[0], members.atoms[1], members.atoms[2], members.atoms[3]);
    const Dihedral dihedral = measureDihedral(copy, atoms);
    const real2 penalty = penaltyAt(dihedral.angle, form, well);
    if (penalty.y != 0)
        twist(copy, atoms, dihedral, penalty.y);
    return penalty.x;
}

// Returns the energy.
DEVICE real addSmallRestraint(Copy copy, Members members, int form, real4 well) {
    if (well.x == 0)
        return 0;
    if (form == DISTANCE_FORM)
        return addDistanceRestraint(copy, members, 0, 1, sumSeparation(copy, members, 0, 1), well);
    return addTorsionRestraint(copy, members, form, well);
}

// For all threads of a group together. Returns the energy.
DEVICE real addLargeRestraint(Copy copy, Members members, real4 well, LOCAL_ARG real3* sums) {
    SYNC_THREADS; // the sums of the restraint before have been read
    sums[LOCAL_ID] = sumSeparation(copy, members, LOCAL_ID, PAIR_GROUP_SIZE);
    SYNC_THREADS;
    for (int gap = PAIR_GROUP_SIZE / 2; gap > 0; gap /= 2) {
        if ((int)LOCAL_ID < gap)
            sums[LOCAL_ID] += sums[LOCAL_ID + gap];
        SYNC_THREADS;
    }
    return addDistanceRestraint(copy, members, LOCAL_ID, PAIR_GROUP_SIZE, sums[0], well);
}
