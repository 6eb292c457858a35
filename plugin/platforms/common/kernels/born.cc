// The first and last passes over the pairs: the Born integrals, and the chain rule through them.
// platforms/reference explains the formulas. A real2 is a value and its derivative.

typedef struct {
    real x, y, z, offsetRadius, scaledRadius;
    real byIntegral; // the derivative of the scaled energy by the atom's integral
    int neckType;
} Sphere;

DEVICE Sphere loadSphere(real4 position, GLOBAL const AtomParameters* atom, real byIntegral) {
    const Sphere sphere = {position.x,         position.y, position.z,         atom->offsetRadius,
                           atom->scaledRadius, byIntegral, (int)atom->neckType};
    return sphere;
}

// The integral over a sphere of radius s, for an atom of radius `own` at the distance r.
DEVICE real2 sphereIntegral(real own, real s, real r, real invR, bool engulfedTerm) {
    const real ratio = s * invR, ratio2 = ratio * ratio;
#ifndef USE_DOUBLE_PRECISION
    // For all but close neighbours a series is good to 1e-6, where the closed form is slower and loses its digits.
    if (ratio2 < 0.2f && r - fabs(s) >= own) {
        real value = 0, slope = 0;
#pragma unroll
        for (int k = 10; k >= 1; k--) {
            value = value * ratio2 + k / (2 * k + 1.0f);
            slope = slope * ratio2 - k * (2 * k + 2) / (2 * k + 1.0f);
        }
        const real leading = ratio * ratio2 * invR;
        return make_real2(leading * value, leading * slope * invR);
    }
#endif
    const real upper = r + s, lower = fmax(own, fabs(r - s));
    if (upper < own)
        return make_real2(0, 0);
    const real inverse = RECIP(lower * upper), l = upper * inverse, u = lower * inverse;
    const real logarithm = 0.25f * invR * LOG(lower * u), squares = 0.125f * (u - l) * (u + l);
    real2 integral =
        make_real2(0.5f * (l - u) + (r - s * ratio) * squares + logarithm, (1 + ratio2) * squares - logarithm * invR);
    if (s - r > own) { // the atom is wholly inside the sphere
        if (engulfedTerm)
            integral.x += RECIP(own) - l;
        else
            integral.y += l * l;
    }
    return integral;
}

// What `other` adds to the integral of `atom`, and the derivative by their distance.
DEVICE real2 screening(Sphere atom, Sphere other, real r, real invR, Medium medium, GLOBAL const real2* necks) {
    real2 integral = sphereIntegral(atom.offsetRadius, other.scaledRadius, r, invR, medium.engulfedTerm != 0);
    if (medium.numNeckTypes != 0 && r <= atom.offsetRadius + other.offsetRadius + medium.neckReach) {
        const real2 neck = necks[atom.neckType + (int)medium.numNeckTypes * other.neckType];
        const real x = r - neck.x, x2 = x * x, inverse = RECIP(1 + x2 * (100 + 300000 * x2 * x2));
        integral.x += neck.y * inverse;
        integral.y -= neck.y * inverse * inverse * x * (200 + 1800000 * x2 * x2);
    }
    return integral;
}

// The Born radius, and its derivative by the integral.
DEVICE real2 bornRadius(GLOBAL const AtomParameters* atom, real integral, Medium medium) {
    real reduction = integral, slope = 1;
    if (medium.tanhRescaling != 0) {
        const real psi = integral * atom->offsetRadius, invRadius = RECIP(atom->offsetRadius + medium.offset);
        const real argument = psi * (atom->alpha - psi * (atom->beta - psi * atom->gamma));
        const real t = 1 - 2 * RECIP(1 + EXP(2 * argument)); // CUDA's fast tanh has only 11 good bits
        const real inner = atom->offsetRadius * (atom->alpha - psi * (2 * atom->beta - 3 * psi * atom->gamma));
        reduction = t * invRadius;
        slope = (1 - t * t) * inner * invRadius;
    }
    const real born = RECIP(RECIP(atom->offsetRadius) - reduction);
    return make_real2(born, born * born * slope);
}

KERNEL void sumBornIntegrals(int numAtoms, int numCopies, GLOBAL const int* RESTRICT skipped,
                             GLOBAL const unsigned int* RESTRICT masks, GLOBAL const real4* RESTRICT posq,
                             GLOBAL const AtomParameters* RESTRICT parameters, GLOBAL const Medium* RESTRICT media,
                             GLOBAL const real2* RESTRICT necks, GLOBAL mm_ulong* RESTRICT integrals) {
    LOCAL Sphere others[PAIR_GROUP_SIZE];
    LOCAL real otherSums[PAIR_GROUP_SIZE];
    const Medium medium = media[0];
    FOR_EACH_TILE_GROUP(first, numAtoms, numCopies) {
        const Lane lane = findLane(first, numAtoms, numCopies, skipped, masks);
        const Sphere atom = loadSphere(posq[lane.origin + lane.i], &parameters[lane.i], 0);
        real sum = 0;
        others[LOCAL_ID] = loadSphere(posq[lane.origin + lane.j], &parameters[lane.j], 0);
        otherSums[LOCAL_ID] = 0;
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(lane, step);
            const Sphere other = others[partner];
            const real3 delta = make_real3(other.x - atom.x, other.y - atom.y, other.z - atom.z);
            const real r2 = squareOf(delta), invR = RSQRT(r2), r = r2 * invR;
            sum += screening(atom, other, r, invR, medium, necks).x;
            otherSums[partner] += screening(other, atom, r, invR, medium, necks).x;
        }
        if (lane.hasI)
            addFixed(&integrals[lane.origin + lane.i], sum);
        if (lane.hasJ)
            addFixed(&integrals[lane.origin + lane.j], otherSums[LOCAL_ID]);
    }
}

KERNEL void applyChainRule(int numAtoms, int numCopies, GLOBAL const int* RESTRICT skipped,
                           GLOBAL const unsigned int* RESTRICT masks, GLOBAL const real4* RESTRICT posq,
                           GLOBAL const AtomParameters* RESTRICT parameters, GLOBAL const Medium* RESTRICT media,
                           GLOBAL const real2* RESTRICT necks, GLOBAL const mm_long* RESTRICT byIntegral,
                           GLOBAL mm_ulong* RESTRICT forces, int stride) {
    LOCAL Sphere others[PAIR_GROUP_SIZE];
    LOCAL real3 otherForces[PAIR_GROUP_SIZE];
    const Medium medium = media[0];
    FOR_EACH_TILE_GROUP(first, numAtoms, numCopies) {
        const Lane lane = findLane(first, numAtoms, numCopies, skipped, masks);
        const int i = lane.origin + lane.i, j = lane.origin + lane.j;
        const Sphere atom = loadSphere(posq[i], &parameters[lane.i], fromFixed(byIntegral[i]));
        real3 force = make_real3(0, 0, 0);
        others[LOCAL_ID] = loadSphere(posq[j], &parameters[lane.j], fromFixed(byIntegral[j]));
        otherForces[LOCAL_ID] = force;
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(lane, step);
            const Sphere other = others[partner];
            const real3 delta = make_real3(other.x - atom.x, other.y - atom.y, other.z - atom.z);
            const real r2 = squareOf(delta), invR = RSQRT(r2), r = r2 * invR;
            const real slope = atom.byIntegral * screening(atom, other, r, invR, medium, necks).y +
                               other.byIntegral * screening(other, atom, r, invR, medium, necks).y;
            force += delta * (slope * invR);
            otherForces[partner] -= delta * (slope * invR);
        }
        if (lane.hasI)
            addForce(forces, stride, i, force);
        if (lane.hasJ)
            addForce(forces, stride, j, otherForces[LOCAL_ID]);
    }
}
