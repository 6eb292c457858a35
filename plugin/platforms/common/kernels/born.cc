// Born integrals and radii. platforms/reference explains the formulas. A real2 is a value and its derivative.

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
DEVICE real2 sphereIntegral(real own, real s, real r, real invR) {
    const real ratio = s * invR, ratio2 = ratio * ratio;
#ifndef USE_DOUBLE_PRECISION
    // For all but close neighbours a series is good to 1e-6, where the closed form is slower and loses its digits.
    if (ratio2 < 0.2f && r - fabs(s) >= own) {
        real value = 10 / 21.0f, slope = -220 / 21.0f;
#pragma unroll
        for (int k = 9; k >= 1; k--) {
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
        if (ENGULFED_TERM)
            integral.x += RECIP(own) - l;
        else
            integral.y += l * l;
    }
    return integral;
}

// `neck` is the position and the height of the maximum.
DEVICE real2 neckIntegral(real2 neck, real r) {
    const real x = r - neck.x, x2 = x * x, inverse = RECIP(1 + x2 * (100 + 300000 * x2 * x2));
    return make_real2(neck.y * inverse, -neck.y * inverse * inverse * x * (200 + 1800000 * x2 * x2));
}

// What a pair adds to the integral of each of its atoms.
typedef struct {
    real3 delta; // from the first atom to the second
    real first, second;
    real2 slopes; // the derivatives of both by the distance, over that distance
} Screening;

DEVICE Screening screen(Sphere a, Sphere b, Medium medium, GLOBAL const real2* necks) {
    const real3 delta = make_real3(b.x - a.x, b.y - a.y, b.z - a.z);
    const real r2 = squareOf(delta), invR = RSQRT(r2), r = r2 * invR;
    real2 first = sphereIntegral(a.offsetRadius, b.scaledRadius, r, invR);
    real2 second = sphereIntegral(b.offsetRadius, a.scaledRadius, r, invR);
    if (NECKS && r <= a.offsetRadius + b.offsetRadius + medium.neckReach) {
        first += neckIntegral(necks[a.neckType + (int)medium.numNeckTypes * b.neckType], r);
        second += neckIntegral(necks[b.neckType + (int)medium.numNeckTypes * a.neckType], r);
    }
    const Screening screening = {delta, first.x, second.x, make_real2(first.y * invR, second.y * invR)};
    return screening;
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
