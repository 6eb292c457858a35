// The Context's positions and velocities, in the precision in which they are integrated.

DEVICE mixed inner(mixed3 a, mixed3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

DEVICE mixed3 widen(real4 v) { return make_mixed3(v.x, v.y, v.z); }

// In mixed precision, OpenMM keeps what rounding took from a position in a second array.
DEVICE mixed3 loadPosition(GLOBAL const real4* posq, GLOBAL const real4* posqCorrection, int atom) {
    mixed3 position = widen(posq[atom]);
#ifdef USE_MIXED_PRECISION
    position += widen(posqCorrection[atom]);
#endif
    return position;
}

DEVICE void storePosition(GLOBAL real4* posq, GLOBAL real4* posqCorrection, int atom, mixed3 position) {
    const real4 rounded = make_real4((real)position.x, (real)position.y, (real)position.z, posq[atom].w);
    posq[atom] = rounded;
#ifdef USE_MIXED_PRECISION
    const mixed3 rest = position - widen(rounded);
    posqCorrection[atom] = make_real4((real)rest.x, (real)rest.y, (real)rest.z, 0);
#endif
}
