// The main pass over the pairs: Coulomb, Lennard-Jones and generalized Born terms together.

// An odd number of reals, so that neighbouring threads read different banks of local memory.
typedef struct {
    real x, y, z, scale, charge, halfSigma, twiceRootEpsilon, bornCharge, born, invBorn;
    real bornSlope; // the derivative of the Born radius by the integral
} Site;

// The unscaled energy of a pair, its derivative by the distance over that distance, and by the product of the radii.
typedef struct {
    real energy, radial, byProduct;
} PairTerm;

DEVICE Site loadSite(real4 position, real scale, GLOBAL const AtomParameters* atom, mm_long integral, Medium medium) {
    real2 born = make_real2(1, 0);
    if (medium.solvated != 0)
        born = bornRadius(atom, fromFixed(integral), medium);
    const Site site = {
        position.x,       position.y, position.z,    scale, atom->charge, atom->halfSigma, atom->twiceRootEpsilon,
        atom->bornCharge, born.x,     RECIP(born.x), born.y};
    return site;
}

DEVICE PairTerm directTerm(real charges, real sigma, real fourEpsilon, real r2, bool screened) {
    const real invR = RSQRT(r2), invR2 = invR * invR, coulomb = charges * (screened ? invR2 : invR);
    const real second = sigma * sigma * invR2, sixth = second * second * second, attraction = fourEpsilon * sixth;
    const real virial = (screened ? 2 : 1) * coulomb + attraction * (12 * sixth - 6);
    const PairTerm term = {coulomb + attraction * (sixth - 1), -virial * invR2, 0};
    return term;
}

// The polarization energy of two unit charges at the effective distance f, and its derivative by f.
DEVICE real2 polarization(real f, real invF, Medium medium) {
    real solvent = medium.solventFactor;
    if (medium.kappa != 0)
        solvent *= EXP(-medium.kappa * f);
    const real energy = (solvent - medium.soluteFactor) * invF;
    return make_real2(energy, -(energy + medium.kappa * solvent) * invF);
}

DEVICE PairTerm pairTerm(Site a, Site b, real r2, bool direct, Medium medium) {
    PairTerm term = {0, 0, 0};
    if (direct)
        term = directTerm(a.charge * b.charge, a.halfSigma + b.halfSigma, a.twiceRootEpsilon * b.twiceRootEpsilon, r2,
                          medium.screened != 0);
    if (medium.solvated != 0) {
        const real exponent = 0.25f * r2 * a.invBorn * b.invBorn, damping = EXP(-exponent);
        const real f2 = r2 + a.born * b.born * damping, invF = RSQRT(f2), charges = a.bornCharge * b.bornCharge;
        const real2 unit = polarization(f2 * invF, invF, medium);
        const real byF = charges * unit.y * invF;
        term.energy += charges * unit.x;
        term.radial += byF * (1 - 0.25f * damping);
        term.byProduct = 0.5f * byF * damping * (1 + exponent);
    }
    return term;
}

// An atom's own polarization and surface energy, and the derivative by its Born radius.
DEVICE real2 selfTerm(Site atom, real offsetRadius, Medium medium) {
    const real radius = offsetRadius + medium.offset, reach = radius + medium.probeRadius;
    const real ratio = radius * atom.invBorn, cube = ratio * ratio * ratio;
    const real surface = medium.surfaceFactor * reach * reach * cube * cube;
    const real charges = 0.5f * atom.bornCharge * atom.bornCharge;
    const real2 unit = polarization(atom.born, atom.invBorn, medium);
    return make_real2(charges * unit.x + surface, charges * unit.y - 6 * surface * atom.invBorn);
}

KERNEL void computePairs(int wantForces, int wantEnergies, int numAtoms, int numCopies,
                         GLOBAL const int* RESTRICT skipped, GLOBAL const unsigned int* RESTRICT masks,
                         GLOBAL const real4* RESTRICT posq, GLOBAL const AtomParameters* RESTRICT parameters,
                         GLOBAL const Medium* RESTRICT media, GLOBAL const real* RESTRICT scales,
                         GLOBAL const mm_long* RESTRICT integrals, GLOBAL mm_ulong* RESTRICT byIntegral,
                         GLOBAL real* RESTRICT energies, GLOBAL mm_ulong* RESTRICT forces, int stride) {
    LOCAL Site others[PAIR_GROUP_SIZE];
    LOCAL real4 otherSums[PAIR_GROUP_SIZE]; // the force, and the derivative of the scaled energy by the Born radius
    LOCAL real otherEnergies[PAIR_GROUP_SIZE];
    const Medium medium = media[0];
    FOR_EACH_TILE_GROUP(first, numAtoms, numCopies) {
        const Lane lane = findLane(first, numAtoms, numCopies, skipped, masks);
        const int i = lane.origin + lane.i, j = lane.origin + lane.j;
        const Site atom = loadSite(posq[i], scales[i], &parameters[lane.i], integrals[i], medium);
        real4 sums = make_real4(0, 0, 0, 0);
        real energy = 0;
        others[LOCAL_ID] = loadSite(posq[j], scales[j], &parameters[lane.j], integrals[j], medium);
        otherSums[LOCAL_ID] = sums;
        otherEnergies[LOCAL_ID] = 0;
        if (lane.x == lane.y && medium.solvated != 0) {
            const real2 self = selfTerm(atom, parameters[lane.i].offsetRadius, medium);
            energy = self.x;
            sums.w = atom.scale * self.y;
        }
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(lane, step);
            const Site other = others[partner];
            const real3 delta = make_real3(other.x - atom.x, other.y - atom.y, other.z - atom.z);
            const PairTerm term = pairTerm(atom, other, squareOf(delta), lane.pairs >> (step + TILE_STEPS) & 1, medium);
            const real scale = 0.5f * (atom.scale + other.scale), byProduct = scale * term.byProduct;
            const real3 force = delta * (scale * term.radial);
            sums += make_real4(force.x, force.y, force.z, byProduct * other.born);
            otherSums[partner] += make_real4(-force.x, -force.y, -force.z, byProduct * atom.born);
            if (wantEnergies) {
                energy += 0.5f * term.energy;
                otherEnergies[partner] += 0.5f * term.energy;
            }
        }
        if (wantForces && lane.hasI) {
            addForce(forces, stride, i, trimTo3(sums));
            if (medium.solvated != 0)
                addFixed(&byIntegral[i], sums.w * atom.bornSlope);
        }
        if (wantForces && lane.hasJ) {
            addForce(forces, stride, j, trimTo3(otherSums[LOCAL_ID]));
            if (medium.solvated != 0)
                addFixed(&byIntegral[j], otherSums[LOCAL_ID].w * others[LOCAL_ID].bornSlope);
        }
        if (wantEnergies && lane.hasI)
            energies[findEnergySlot(numAtoms, lane.copy, lane.y, lane.i)] = energy;
        if (wantEnergies && lane.hasJ)
            energies[findEnergySlot(numAtoms, lane.copy, countBlocks(numAtoms) + lane.x, lane.j)] =
                otherEnergies[LOCAL_ID];
    }
}
