// Exceptions, bonds, angles, torsions and CMAP, one thread for each term of each copy.
//
// A term is a row of four atoms and four parameters. The last parameter is a mask of the atoms whose scales count:
// the distinct ones, or none if the term is never scaled. A CMAP term has a second row, after all first rows.

// One copy's part of the Context's arrays.
typedef struct {
    int numAtoms, numEnergies, stride;
    bool wantForces, wantEnergies;
    GLOBAL const real4* positions;
    GLOBAL const real* scales;
    GLOBAL mm_ulong* forces;
    GLOBAL real* energies; // of the bonded terms, and then of the restraints
} Copy;

DEVICE Copy findCopy(Copy first, int number) {
    Copy copy = first;
    copy.positions += number * first.numAtoms;
    copy.scales += number * first.numAtoms;
    copy.forces += number * first.numAtoms;
    copy.energies += number * first.numEnergies;
    return copy;
}

DEVICE real3 between(Copy copy, int from, int to) {
    const real4 delta = copy.positions[to] - copy.positions[from];
    return trimTo3(delta);
}

DEVICE void push(Copy copy, int atom, real3 force) {
    if (copy.wantForces)
        addForce(copy.forces, copy.stride, atom, force);
}

// The sum of the scales that count, and their number.
DEVICE real2 sumScales(GLOBAL const real* scales, int4 atoms, int mask) {
    const real sum = (mask & 1 ? scales[atoms.x] : 0) + (mask & 2 ? scales[atoms.y] : 0) +
                     (mask & 4 ? scales[atoms.z] : 0) + (mask & 8 ? scales[atoms.w] : 0);
    return make_real2(sum, (real)((mask & 1) + (mask >> 1 & 1) + (mask >> 2 & 1) + (mask >> 3)));
}

// Parameters: the product of the charges with the Coulomb constant, sigma, four times epsilon.
DEVICE real addException(Copy copy, int4 atoms, real4 parameters, real scale) {
    const real3 delta = between(copy, atoms.x, atoms.y);
    const PairTerm term = directTerm(parameters.x, parameters.y, parameters.z, squareOf(delta));
    push(copy, atoms.x, delta * (scale * term.radial));
    push(copy, atoms.y, delta * (-scale * term.radial));
    return term.energy;
}

// Parameters: length, k.
DEVICE real addBond(Copy copy, int4 atoms, real4 parameters, real scale) {
    const real3 delta = between(copy, atoms.x, atoms.y);
    const real r = sqrt(squareOf(delta)), stretch = r - parameters.x;
    const real radial = r > 0 ? scale * parameters.y * stretch / r : 0;
    push(copy, atoms.x, delta * radial);
    push(copy, atoms.y, delta * -radial);
    return 0.5f * parameters.y * stretch * stretch;
}

// Parameters: angle, k.
DEVICE real addAngle(Copy copy, int4 atoms, real4 parameters, real scale) {
    const real3 a = between(copy, atoms.y, atoms.x), b = between(copy, atoms.y, atoms.z), normal = cross(a, b);
    const real area = sqrt(squareOf(normal)), bend = atan2(area, dot(a, b)) - parameters.x;
    const real factor = scale * parameters.y * bend / fmax(area, (real)1e-6f); // a straight angle has no plane
    const real3 forceA = cross(normal, a) * (factor / squareOf(a)), forceB = cross(b, normal) * (factor / squareOf(b));
    push(copy, atoms.x, forceA);
    push(copy, atoms.z, forceB);
    push(copy, atoms.y, -(forceA + forceB));
    return 0.5f * parameters.y * bend * bend;
}

// A torsion angle. Its gradient on the four atoms is first, shift - first, -shift - last and last.
typedef struct {
    real3 first, last, shift;
    real angle;
} Dihedral;

DEVICE Dihedral measureDihedral(Copy copy, int4 atoms) {
    const real3 first = between(copy, atoms.x, atoms.y), axis = between(copy, atoms.y, atoms.z),
                last = between(copy, atoms.z, atoms.w);
    const real3 m = cross(first, axis), n = cross(axis, last);
    const real length = sqrt(squareOf(axis));
    Dihedral dihedral;
    dihedral.angle = atan2(length * dot(first, n), dot(m, n));
    dihedral.first = m * (-length / squareOf(m));
    dihedral.last = n * (length / squareOf(n));
    dihedral.shift = (dihedral.last * dot(last, axis) - dihedral.first * dot(first, axis)) * (1 / squareOf(axis));
    return dihedral;
}

DEVICE void twist(Copy copy, int4 atoms, Dihedral dihedral, real slope) {
    push(copy, atoms.x, dihedral.first * -slope);
    push(copy, atoms.y, (dihedral.first - dihedral.shift) * slope);
    push(copy, atoms.z, (dihedral.last + dihedral.shift) * slope);
    push(copy, atoms.w, dihedral.last * -slope);
}

// Parameters: periodicity, phase, k.
DEVICE real addTorsion(Copy copy, int4 atoms, real4 parameters, real scale) {
    const Dihedral dihedral = measureDihedral(copy, atoms);
    const real argument = parameters.x * dihedral.angle - parameters.y;
    twist(copy, atoms, dihedral, -scale * parameters.z * parameters.x * SIN(argument));
    return parameters.z * (1 + COS(argument));
}

// `patches` has four rows of coefficients for each cell of a map with `size` cells a side.
DEVICE real addMapTorsion(Copy copy, int4 firstAtoms, int4 secondAtoms, GLOBAL const real4* patches, int size,
                          real scale) {
    const Dihedral first = measureDihedral(copy, firstAtoms), second = measureDihedral(copy, secondAtoms);
    const real density = size / (2 * PI);
    real x = first.angle * density + (first.angle < 0 ? size : 0);
    real y = second.angle * density + (second.angle < 0 ? size : 0);
    const int column = max(0, min((int)x, size - 1)), row = max(0, min((int)y, size - 1)); // in range even for a NaN
    x -= column;
    y -= row;
    real energy = 0, byFirst = 0, bySecond = 0;
    for (int power = 3; power >= 0; power--) {
        const real4 c = patches[4 * (column + size * row) + power];
        byFirst = byFirst * x + energy;
        energy = energy * x + c.x + y * (c.y + y * (c.z + y * c.w));
        bySecond = bySecond * x + c.y + y * (2 * c.z + y * 3 * c.w);
    }
    twist(copy, firstAtoms, first, scale * density * byFirst);
    twist(copy, secondAtoms, second, scale * density * bySecond);
    return energy;
}

// `ends` tells where the exceptions, bonds, angles and torsions end. CMAP's parameters are its first patch and size.
#define BONDED_PARAMETERS                                                                                              \
    int numTerms, int4 ends, GLOBAL const int4 *RESTRICT termAtoms, GLOBAL const real4 *RESTRICT termParameters,       \
        GLOBAL const real4 *RESTRICT patches
#define BONDED_ARGUMENTS numTerms, ends, termAtoms, termParameters, patches

DEVICE void addBondedTerm(Copy copy, int term, BONDED_PARAMETERS) {
    const int second = term + numTerms - ends.w;
    const int4 atoms = termAtoms[term];
    const real4 parameters = termParameters[term];
    real2 sum = sumScales(copy.scales, atoms, (int)parameters.w);
    if (term >= ends.w)
        sum += sumScales(copy.scales, termAtoms[second], (int)termParameters[second].w);
    const real scale = sum.y > 0 ? sum.x / sum.y : 1;
    real energy;
    if (term < ends.x)
        energy = addException(copy, atoms, parameters, scale);
    else if (term < ends.y)
        energy = addBond(copy, atoms, parameters, scale);
    else if (term < ends.z)
        energy = addAngle(copy, atoms, parameters, scale);
    else if (term < ends.w)
        energy = addTorsion(copy, atoms, parameters, scale);
    else
        energy =
            addMapTorsion(copy, atoms, termAtoms[second], patches + 4 * (int)parameters.x, (int)parameters.y, scale);
    if (copy.wantEnergies) // the share of each of its atoms
        copy.energies[term] = sum.y > 0 ? energy / sum.y : energy;
}
