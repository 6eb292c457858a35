// The main pass over the pairs: Coulomb, Lennard-Jones and generalized Born terms together.

// An odd number of reals, so that neighbouring threads read different banks of local memory.
typedef struct {
    real x, y, z, halfScale, charge, halfSigma, twiceRootEpsilon, bornCharge, born, invBorn;
    real bornSlope; // the derivative of the Born radius by the integral
} Site;

// The unscaled energy of a pair, its derivative by the distance over that distance, and by the product of the radii.
typedef struct {
    real energy, radial, byProduct;
} PairTerm;

DEVICE Site loadSite(real4 position, real scale, GLOBAL const AtomParameters* atom, mm_long integral, Medium medium) {
    real2 born = make_real2(1, 0);
    if (SOLVATED)
        born = bornRadius(atom, fromFixed(integral), medium);
    const Site site = {
        position.x,       position.y, position.z,    scale / 2, atom->charge, atom->halfSigma, atom->twiceRootEpsilon,
        atom->bornCharge, born.x,     RECIP(born.x), born.y};
    return site;
}

DEVICE PairTerm directTerm(real charges, real sigma, real fourEpsilon, real r2) {
    const real invR = RSQRT(r2), invR2 = invR * invR, coulomb = charges * (SCREENED ? invR2 : invR);
    const real second = sigma * sigma * invR2, sixth = second * second * second, attraction = fourEpsilon * sixth;
    const real virial = (SCREENED ? 2 : 1) * coulomb + attraction * (12 * sixth - 6);
    const PairTerm term = {coulomb + attraction * (sixth - 1), -virial * invR2, 0};
    return term;
}

// The polarization energy of two unit charges at the effective distance f, and its derivative by f.
DEVICE real2 polarization(real f, real invF, Medium medium) {
    real solvent = medium.solventFactor;
    if (SALT)
        solvent *= EXP(-medium.kappa * f);
    const real energy = (solvent - medium.soluteFactor) * invF;
    return make_real2(energy, -(SALT ? energy + medium.kappa * solvent : energy) * invF);
}

DEVICE PairTerm pairTerm(Site a, Site b, real r2, bool direct, Medium medium) {
    PairTerm term = {0, 0, 0};
    if (direct)
        term = directTerm(a.charge * b.charge, a.halfSigma + b.halfSigma, a.twiceRootEpsilon * b.twiceRootEpsilon, r2);
    if (SOLVATED) {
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

#define PAIR_PARAMETERS                                                                                                \
    int wantForces, int wantEnergies, TILE_PARAMETERS, GLOBAL const real *RESTRICT scales,                             \
        GLOBAL const mm_long *RESTRICT integrals, GLOBAL mm_ulong *RESTRICT byIntegral,                                \
        GLOBAL real *RESTRICT pairEnergies, GLOBAL mm_ulong *RESTRICT forces, int stride
#define PAIR_ARGUMENTS                                                                                                 \
    wantForces, wantEnergies, TILE_ARGUMENTS, scales, integrals, byIntegral, pairEnergies, forces, stride

// `sums` are the force, and the derivative of the scaled energy by the Born radius.
DEVICE void addPairTerms(PAIR_PARAMETERS, LOCAL_ARG Site* sites, LOCAL_ARG real4* sums, LOCAL_ARG real* energies) {
    const Medium medium = media[0];
    FOR_EACH_TILE(tile) {
        const Lane lane = findLane(tile, TILE_ARGUMENTS);
        if (lane.owns)
            sites[LOCAL_ID] =
                loadSite(posq[lane.index], scales[lane.index], &parameters[lane.atom], integrals[lane.index], medium);
        SYNC_THREADS;
        const Site atom = sites[lane.place];
        real4 sum = make_real4(0, 0, 0, 0);
        real energy = 0;
        sums[lane.row + TILE_SIZE + lane.place] = sum;
        energies[lane.row + TILE_SIZE + lane.place] = 0;
        FOR_EACH_PAIR(step, lane) {
            const int partner = findPartner(step);
            const Site other = sites[partner];
            const real3 delta = make_real3(other.x - atom.x, other.y - atom.y, other.z - atom.z);
            const PairTerm term = pairTerm(atom, other, squareOf(delta), lane.pairs >> step >> TILE_STEPS & 1, medium);
            const real scale = atom.halfScale + other.halfScale, byProduct = scale * term.byProduct;
            const real3 force = delta * (scale * term.radial);
            sum += make_real4(force.x, force.y, force.z, byProduct * other.born);
            sums[lane.row + partner] += make_real4(-force.x, -force.y, -force.z, byProduct * atom.born);
            if (wantEnergies) {
                energy += term.energy;
                energies[lane.row + partner] += term.energy;
            }
        }
        sums[lane.row + lane.place] = sum;
        energies[lane.row + lane.place] = energy;
        SYNC_THREADS;
        if (lane.owns) {
            const Site own = sites[LOCAL_ID];
            const bool inX = LOCAL_ID < TILE_SIZE;
            real2 self = make_real2(0, 0);
            if (SOLVATED && inX && lane.x == lane.y)
                self = selfTerm(own, parameters[lane.atom].offsetRadius, medium);
            if (wantForces) {
                const real4 total = SUM_OF_PARTS(sums);
                addForce(forces, stride, lane.index, trimTo3(total));
                if (SOLVATED)
                    addFixed(&byIntegral[lane.index], (total.w + 2 * own.halfScale * self.y) * own.bornSlope);
            }
            if (wantEnergies)
                pairEnergies[findEnergySlot(numAtoms, lane.copy, inX ? lane.y + 1 : lane.x, lane.atom)] =
                    0.5f * SUM_OF_PARTS(energies) + self.x;
        }
    }
}
