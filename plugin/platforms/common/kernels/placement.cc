// Where one motion of a trial puts its atoms, as in platforms/reference/Placement.cpp.

// One copy's arrays: those of the Context, or those that keep what it last accepted.
typedef struct {
    GLOBAL real4 *posq, *posqCorrection;
    GLOBAL mixed4* velm;
} Phase;

// The images of the x, y and z axes.
typedef struct {
    mixed3 x, y, z;
} Axes;

typedef struct {
    mixed3 origin, shift;
    Axes images;
} Placement;

DEVICE mixed3 positionOf(Phase phase, int atom) { return loadPosition(phase.posq, phase.posqCorrection, atom); }

DEVICE mixed3 unit(mixed3 v) { return v * (1 / sqrt(inner(v, v))); }

DEVICE mixed3 turned(Axes images, mixed3 v) { return images.x * v.x + images.y * v.y + images.z * v.z; }

DEVICE real eitherWay(unsigned int word) { return 2 * toUnit(word) - 1; }

DEVICE mixed3 randomDirection(unsigned int first, unsigned int second) {
    const real z = eitherWay(first), radius = SQRT(1 - z * z), azimuth = PI * eitherWay(second);
    return make_mixed3(radius * COS(azimuth), radius * SIN(azimuth), z);
}

DEVICE Axes hingeAxes(int4 anchors, Phase phase) {
    const mixed3 hinge = positionOf(phase, anchors.x);
    const mixed3 a = unit(positionOf(phase, anchors.y) - hinge), b = unit(positionOf(phase, anchors.z) - hinge);
    Axes axes;
    axes.x = unit(a + b);
    axes.y = unit(a - b);
    axes.z = cross(axes.x, axes.y);
    return axes;
}

// `phase` holds the cosine and the sine.
DEVICE mixed3 rotated(mixed3 v, mixed3 axis, mixed3 phase) {
    return v * phase.x + cross(axis, v) * phase.y + axis * (inner(axis, v) * (1 - phase.x));
}

// The last of the anchors is the form, and the sizes are the reach and the slide.
DEVICE Placement place(int4 anchors, real2 sizes, Words random, Phase before, Phase now) {
    Placement placement;
    placement.origin = positionOf(now, anchors.x);
    placement.shift = make_mixed3(0, 0, 0);
    if (anchors.w == FOLLOW_FORM) {
        const Axes from = hingeAxes(anchors, before), to = hingeAxes(anchors, now);
        placement.images.x = turned(to, make_mixed3(from.x.x, from.y.x, from.z.x));
        placement.images.y = turned(to, make_mixed3(from.x.y, from.y.y, from.z.y));
        placement.images.z = turned(to, make_mixed3(from.x.z, from.y.z, from.z.z));
        return placement;
    }
    const bool isScrew = anchors.w == SCREW_FORM;
    const mixed3 axis =
        unit(isScrew ? randomDirection(random.x1, random.x2) : positionOf(now, anchors.y) - placement.origin);
    const real angle = sizes.x * eitherWay(random.x0), sign = anchors.w == FLIP_FORM ? -1 : 1;
    const mixed3 phase =
        unit(make_mixed3(sign * COS(angle), sign * SIN(angle), 0)); // or fast sines would stretch bonds
    placement.images.x = rotated(make_mixed3(1, 0, 0), axis, phase);
    placement.images.y = rotated(make_mixed3(0, 1, 0), axis, phase);
    placement.images.z = rotated(make_mixed3(0, 0, 1), axis, phase);
    if (isScrew)
        placement.shift = axis * (mixed)(sizes.y * eitherWay(random.x3));
    return placement;
}

DEVICE void moveAtom(Phase phase, int atom, Placement placement) {
    const mixed3 arm = turned(placement.images, positionOf(phase, atom) - placement.origin);
    storePosition(phase.posq, phase.posqCorrection, atom, placement.origin + placement.shift + arm);
    const mixed4 old = phase.velm[atom];
    const mixed3 velocity = turned(placement.images, trimTo3(old));
    phase.velm[atom] = make_mixed4(velocity.x, velocity.y, velocity.z, old.w);
}

DEVICE void copyAtom(Phase from, Phase to, int atom) {
    to.posq[atom] = from.posq[atom];
#ifdef USE_MIXED_PRECISION
    to.posqCorrection[atom] = from.posqCorrection[atom];
#endif
    to.velm[atom] = from.velm[atom];
}
