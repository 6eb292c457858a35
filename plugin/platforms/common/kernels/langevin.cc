// A whole LangevinMiddle step, constraints included, in one launch.
//
// OpenMM's general constraint solver iterates until the whole System has converged, which lets one copy change the
// bits of another, and for many constraints it asks the host when to stop. Here each set of atoms that constraints
// connect is solved by itself with SHAKE, in a bounded number of sweeps.

#define MAX_CLUSTER_SWEEPS 150
#define MAX_NETWORK_SWEEPS 2000

#ifdef __OPENCL_VERSION__
#define ATOMIC_MAX atomic_max
#else
#define ATOMIC_MAX atomicMax
#endif

// The arguments that both kernels begin with. A copy's `heat` is the root of kT (1 - decay^2). The forces act
// for `kickTime`, and without `drifts` the step ends there, with constrained velocities.
#define STEP_PARAMETERS                                                                                                \
    mm_ulong counter, int drifts, mixed kickTime, mixed dt, mixed decay, mixed tolerance, int atomsPerCopy,            \
        int stride, GLOBAL real4 *posq, GLOBAL real4 *posqCorrection, GLOBAL mixed4 *velm,                             \
        GLOBAL mm_long *forces, GLOBAL const int *originalIndices, GLOBAL const mm_ulong *keys,                  \
        GLOBAL const mixed *heats
#define STEP_ARGUMENTS                                                                                                 \
    {counter,        kickTime, dt,     decay,           atomsPerCopy, stride, posq,                                    \
     posqCorrection, velm,     forces, originalIndices, keys,         heats}

typedef struct {
    mm_ulong counter;
    mixed kickTime, dt, decay;
    int atomsPerCopy, stride;
    GLOBAL real4 *posq, *posqCorrection;
    GLOBAL mixed4* velm;
    GLOBAL mm_long* forces;
    GLOBAL const int* originalIndices;
    GLOBAL const mm_ulong* keys;
    GLOBAL const mixed* heats;
} Step;

// An atom in mid-step. `motion` is what the constraints act on: first its velocity, then its displacement.
typedef struct {
    mixed3 position, motion;
    mixed3 remainder; // the new velocity less displacement / dt
    mixed invMass;
} Body;

// It clears the forces that it has used, so that the next step needs no launch to do so.
DEVICE Body kick(Step step, int atom) {
    const mixed4 velocity = step.velm[atom];
    const mixed3 force = make_mixed3((mixed)step.forces[atom], (mixed)step.forces[atom + step.stride],
                                     (mixed)step.forces[atom + 2 * step.stride]);
    step.forces[atom] = step.forces[atom + step.stride] = step.forces[atom + 2 * step.stride] = 0;
    Body body;
    body.position = loadPosition(step.posq, step.posqCorrection, atom);
    body.motion = trimTo3(velocity) + force * (step.kickTime * FIXED_POINT_UNIT * velocity.w);
    body.remainder = make_mixed3(0, 0, 0);
    body.invMass = velocity.w;
    return body;
}

// Half a drift, the heat bath, and half a drift. With a cutoff, OpenMM moves molecules to other places in its arrays.
DEVICE Body drift(Step step, int atom, Body body) {
    const int original = step.originalIndices[atom], copy = original / step.atomsPerCopy;
    const mixed3 noise = normalNoise(step.keys[copy], step.counter, original - copy * step.atomsPerCopy);
    const mixed3 velocity = body.motion * step.decay + noise * (step.heats[copy] * SQRT((real)body.invMass));
    body.remainder = (velocity - body.motion) * (mixed)0.5f;
    body.motion = (velocity + body.motion) * (0.5f * step.dt);
    return body;
}

DEVICE void storeKicked(Step step, int atom, Body body) {
    step.velm[atom] = make_mixed4(body.motion.x, body.motion.y, body.motion.z, body.invMass);
}

DEVICE void store(Step step, int atom, Body body) {
    const mixed3 velocity = body.remainder + body.motion * (1 / step.dt);
    step.velm[atom] = make_mixed4(velocity.x, velocity.y, velocity.z, body.invMass);
    storePosition(step.posq, step.posqCorrection, atom, body.position + body.motion);
}

// One SHAKE update of two atoms' motion. Returns whether it was needed, which for a NaN it is not. The rough
// reciprocal can only slow the convergence, and a division in double precision would cost more.
DEVICE bool shake(Body* a, Body* b, mixed length2, bool velocities, mixed dt, mixed tolerance) {
    const mixed3 bond = a->position - b->position, motion = a->motion - b->motion, moved = bond + motion;
    const mixed error = velocities ? inner(bond, motion) : 0.5f * (inner(moved, moved) - length2);
    if (!(fabs(velocities ? error * dt : error) > tolerance * length2))
        return false;
    const mixed stiffness = (a->invMass + b->invMass) * inner(bond, velocities ? bond : moved);
    const real compliance = RECIP((real)stiffness);
    const mixed impulse = error * compliance;
    a->motion -= bond * (impulse * a->invMass);
    b->motion += bond * (impulse * b->invMass);
    return true;
}

// The squared lengths are those of the pairs 0-1, 0-2, 0-3 and 1-2, and zero where there is no constraint.
DEVICE void shakeCluster(Body* bodies, mixed4 lengths2, bool velocities, mixed dt, mixed tolerance) {
    bool changed = lengths2.x > 0;
    for (int sweep = 0; sweep < MAX_CLUSTER_SWEEPS && changed; sweep++) {
        changed = shake(&bodies[0], &bodies[1], lengths2.x, velocities, dt, tolerance);
        if (lengths2.y > 0)
            changed |= shake(&bodies[0], &bodies[2], lengths2.y, velocities, dt, tolerance);
        if (lengths2.z > 0)
            changed |= shake(&bodies[0], &bodies[3], lengths2.z, velocities, dt, tolerance);
        if (lengths2.w > 0)
            changed |= shake(&bodies[1], &bodies[2], lengths2.w, velocities, dt, tolerance);
    }
}

// One thread steps a cluster in its registers: a free atom, an atom with its hydrogens, or a rigid water.
KERNEL void stepClusters(STEP_PARAMETERS, int numClusters, GLOBAL const int4* RESTRICT clusterAtoms,
                         GLOBAL const mixed4* RESTRICT clusterLengths2) {
    const Step step = STEP_ARGUMENTS;
    for (int cluster = GLOBAL_ID; cluster < numClusters; cluster += GLOBAL_SIZE) {
        const int4 members = clusterAtoms[cluster];
        const int atoms[CLUSTER_SIZE] = {members.x, members.y, members.z, members.w}; // -1 for none
        Body bodies[CLUSTER_SIZE];
#pragma unroll
        for (int i = 0; i < CLUSTER_SIZE; i++)
            if (atoms[i] >= 0)
                bodies[i] = kick(step, atoms[i]);
        shakeCluster(bodies, clusterLengths2[cluster], true, dt, tolerance);
        if (!drifts) {
#pragma unroll
            for (int i = 0; i < CLUSTER_SIZE; i++)
                if (atoms[i] >= 0)
                    storeKicked(step, atoms[i], bodies[i]);
            continue;
        }
#pragma unroll
        for (int i = 0; i < CLUSTER_SIZE; i++)
            if (atoms[i] >= 0)
                bodies[i] = drift(step, atoms[i], bodies[i]);
        shakeCluster(bodies, clusterLengths2[cluster], false, dt, tolerance);
#pragma unroll
        for (int i = 0; i < CLUSTER_SIZE; i++)
            if (atoms[i] >= 0)
                store(step, atoms[i], bodies[i]);
    }
}

// One group steps a network, which is any larger set of connected atoms. `networks` has the range of its members and
// the range of its colours. The constraints of one colour share no atom, so they are solved side by side.
KERNEL void stepNetworks(STEP_PARAMETERS, int numNetworks, GLOBAL const int4* RESTRICT networks,
                         GLOBAL const int* RESTRICT memberAtoms, GLOBAL const int* RESTRICT colourStarts,
                         GLOBAL const int2* RESTRICT linkMembers, GLOBAL const mixed* RESTRICT linkLengths2,
                         GLOBAL Body* bodies) {
    LOCAL int busySweeps; // how many sweeps so far have changed anything
    const Step step = STEP_ARGUMENTS;
    for (int index = GROUP_ID; index < numNetworks; index += NUM_GROUPS) {
        const int4 network = networks[index];
        for (int velocities = 1; velocities >= (drifts ? 0 : 1); velocities--) {
            for (int member = network.x + LOCAL_ID; member < network.y; member += LOCAL_SIZE)
                bodies[member] =
                    velocities ? kick(step, memberAtoms[member]) : drift(step, memberAtoms[member], bodies[member]);
            if (LOCAL_ID == 0)
                busySweeps = 0;
            SYNC_THREADS;
            bool converged = false;
            for (int sweep = 1; sweep <= MAX_NETWORK_SWEEPS && !converged; sweep++) {
                bool changed = false;
                for (int colour = network.z; colour < network.w; colour++) {
                    for (int link = colourStarts[colour] + LOCAL_ID; link < colourStarts[colour + 1];
                         link += LOCAL_SIZE) {
                        const int2 members = linkMembers[link];
                        Body a = bodies[members.x], b = bodies[members.y];
                        changed |= shake(&a, &b, linkLengths2[link], velocities, dt, tolerance);
                        bodies[members.x].motion = a.motion;
                        bodies[members.y].motion = b.motion;
                    }
                    SYNC_THREADS;
                }
                if (changed)
                    ATOMIC_MAX(&busySweeps, sweep);
                SYNC_THREADS;
                converged = busySweeps < sweep;
                SYNC_THREADS;
            }
        }
        for (int member = network.x + LOCAL_ID; member < network.y; member += LOCAL_SIZE) {
            if (drifts)
                store(step, memberAtoms[member], bodies[member]);
            else
                storeKicked(step, memberAtoms[member], bodies[member]);
        }
    }
}
