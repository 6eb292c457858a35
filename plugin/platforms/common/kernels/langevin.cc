// A whole LangevinMiddle step, constraints included, in one launch.
//
// OpenMM's general constraint solver iterates until the whole System has converged, which lets one copy change the
// bits of another, and for many constraints it asks the host when to stop. Here each set of atoms that constraints
// connect is solved by itself with SHAKE, in a bounded number of sweeps.
//
// Most GPUs are slow in double precision. So a bond is measured once a step in `mixed`, and the sweeps work in `real`
// on what is small beside it: its error, the atoms' motion, and the shifts that correct the motion.

#define CLUSTER_LINKS 4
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
    mm_ulong counter, int drifts, mixed kickTime, mixed dt, mixed invDt, mixed decay, mixed tolerance,                 \
        int atomsPerCopy, int stride, GLOBAL real4 *posq, GLOBAL real4 *posqCorrection, GLOBAL mixed4 *velm,           \
        GLOBAL mm_long *forces, GLOBAL const int *originalIndices, GLOBAL const mm_ulong *keys,                        \
        GLOBAL const mixed *heats
#define STEP_ARGUMENTS                                                                                                 \
    {counter,      kickTime, dt,   invDt,          decay, (real)tolerance, (real)(tolerance * invDt),                  \
     atomsPerCopy, stride,   posq, posqCorrection, velm,  forces,          originalIndices,                            \
     keys,         heats}

typedef struct {
    mm_ulong counter;
    mixed kickTime, dt, invDt, decay;
    real tolerance, velocityTolerance;
    int atomsPerCopy, stride;
    GLOBAL real4 *posq, *posqCorrection;
    GLOBAL mixed4* velm;
    GLOBAL mm_long* forces;
    GLOBAL const int* originalIndices;
    GLOBAL const mm_ulong* keys;
    GLOBAL const mixed* heats;
} Step;

// An atom in mid-step. Its motion is what the constraints act on: first its velocity, then its displacement.
typedef struct {
    mixed3 position, motion;
    mixed3 remainder; // the new velocity less displacement / dt
    real3 roughMotion, shift;
    mixed invMass;
    real roughInvMass;
} Body;

// A constraint, at the positions from which the step starts.
typedef struct {
    real3 bond;
    real length2; // what it should have, and zero for no constraint
    real stretch; // half of what the bond's square has beyond that
} Link;

DEVICE real3 narrow(mixed3 v) { return make_real3((real)v.x, (real)v.y, (real)v.z); }

DEVICE void setMotion(Body* body, mixed3 motion) {
    body->motion = motion;
    body->roughMotion = narrow(motion);
    body->shift = make_real3(0, 0, 0);
}

DEVICE mixed3 constrainedMotion(Body body) {
    return body.motion + make_mixed3(body.shift.x, body.shift.y, body.shift.z);
}

// It clears the forces that it has used, so that the next step needs no launch to do so.
DEVICE Body kick(Step step, int atom) {
    const mixed4 velocity = step.velm[atom];
    const mixed3 force = make_mixed3((mixed)step.forces[atom], (mixed)step.forces[atom + step.stride],
                                     (mixed)step.forces[atom + 2 * step.stride]);
    step.forces[atom] = step.forces[atom + step.stride] = step.forces[atom + 2 * step.stride] = 0;
    Body body;
    body.position = loadPosition(step.posq, step.posqCorrection, atom);
    body.remainder = make_mixed3(0, 0, 0);
    body.invMass = velocity.w;
    body.roughInvMass = (real)velocity.w;
    setMotion(&body, trimTo3(velocity) + force * (step.kickTime * FIXED_POINT_UNIT * velocity.w));
    return body;
}

// Half a drift, the heat bath, and half a drift. With a cutoff, OpenMM moves molecules to other places in its arrays.
DEVICE Body drift(Step step, int atom, Body body) {
    const int original = step.originalIndices[atom], copy = original / step.atomsPerCopy;
    const mixed3 noise = normalNoise(step.keys[copy], step.counter, original - copy * step.atomsPerCopy);
    const mixed3 before = constrainedMotion(body);
    const mixed3 after = before * step.decay + noise * (step.heats[copy] * SQRT(body.roughInvMass));
    body.remainder = (after - before) * (mixed)0.5f;
    setMotion(&body, (after + before) * (0.5f * step.dt));
    return body;
}

DEVICE void storeKicked(Step step, int atom, Body body) {
    const mixed3 velocity = constrainedMotion(body);
    step.velm[atom] = make_mixed4(velocity.x, velocity.y, velocity.z, body.invMass);
}

DEVICE void store(Step step, int atom, Body body) {
    const mixed3 displacement = constrainedMotion(body), velocity = body.remainder + displacement * step.invDt;
    step.velm[atom] = make_mixed4(velocity.x, velocity.y, velocity.z, body.invMass);
    storePosition(step.posq, step.posqCorrection, atom, body.position + displacement);
}

DEVICE Link measureLink(mixed3 bond, mixed length2) {
    Link link;
    link.bond = narrow(bond);
    link.length2 = (real)length2;
    link.stretch = 0.5f * (real)(inner(bond, bond) - length2);
    return link;
}

// One SHAKE update of two atoms' shifts. Returns whether it was needed, which for a NaN it is not.
DEVICE bool shake(Step step, Body* a, Body* b, Link link, bool velocities) {
    const real3 motion = (a->roughMotion - b->roughMotion) + (a->shift - b->shift);
    const real error =
        velocities ? dot(motion, link.bond) : link.stretch + dot(motion, link.bond + motion * (real)0.5f);
    if (!(fabs(error) > (velocities ? step.velocityTolerance : step.tolerance) * link.length2))
        return false;
    const real stiffness =
        (a->roughInvMass + b->roughInvMass) * dot(link.bond, velocities ? link.bond : link.bond + motion);
    const real impulse = error * RECIP(stiffness);
    a->shift -= link.bond * (impulse * a->roughInvMass);
    b->shift += link.bond * (impulse * b->roughInvMass);
    return true;
}

// A cluster's links are those of the pairs 0-1, 0-2, 0-3 and 1-2.
DEVICE int firstOfLink(int link) { return link < 3 ? 0 : 1; }
DEVICE int secondOfLink(int link) { return link < 3 ? link + 1 : 2; }

DEVICE void measureCluster(const Body* bodies, mixed4 lengths2, Link* links) {
    const mixed each[CLUSTER_LINKS] = {lengths2.x, lengths2.y, lengths2.z, lengths2.w};
    const Link none = {make_real3(0, 0, 0), 0, 0};
#pragma unroll
    for (int i = 0; i < CLUSTER_LINKS; i++) {
        links[i] = none;
        if (each[i] > 0)
            links[i] = measureLink(bodies[firstOfLink(i)].position - bodies[secondOfLink(i)].position, each[i]);
    }
}

DEVICE void shakeCluster(Step step, Body* bodies, const Link* links, bool velocities) {
    bool changed = true;
    for (int sweep = 0; sweep < MAX_CLUSTER_SWEEPS && changed; sweep++) {
        changed = false;
#pragma unroll
        for (int i = 0; i < CLUSTER_LINKS; i++)
            if (links[i].length2 > 0)
                changed |= shake(step, &bodies[firstOfLink(i)], &bodies[secondOfLink(i)], links[i], velocities);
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
        for (int i = 0; i < CLUSTER_SIZE; i++) // a body that is left undefined makes AMD's compiler spill registers
            bodies[i] = i == 0 || atoms[i] >= 0 ? kick(step, atoms[i]) : bodies[0];
        Link links[CLUSTER_LINKS];
        measureCluster(bodies, clusterLengths2[cluster], links);
        shakeCluster(step, bodies, links, true);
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
        shakeCluster(step, bodies, links, false);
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
                         GLOBAL Body* bodies, GLOBAL Link* links) {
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
            for (int link = colourStarts[network.z] + LOCAL_ID; velocities && link < colourStarts[network.w];
                 link += LOCAL_SIZE) {
                const int2 members = linkMembers[link];
                links[link] = measureLink(bodies[members.x].position - bodies[members.y].position, linkLengths2[link]);
            }
            SYNC_THREADS;
            bool converged = false;
            for (int sweep = 1; sweep <= MAX_NETWORK_SWEEPS && !converged; sweep++) {
                bool changed = false;
                for (int colour = network.z; colour < network.w; colour++) {
                    for (int link = colourStarts[colour] + LOCAL_ID; link < colourStarts[colour + 1];
                         link += LOCAL_SIZE) {
                        const int2 members = linkMembers[link];
                        Body a = bodies[members.x], b = bodies[members.y];
                        changed |= shake(step, &a, &b, links[link], velocities);
                        bodies[members.x].shift = a.shift;
                        bodies[members.y].shift = b.shift;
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
