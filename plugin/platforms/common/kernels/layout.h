// What the host and the kernels agree on. Both compile this file, the host with `real` as double. A struct holds reals
// alone, whole numbers and flags included, so that OpenMM can convert an array of them to the device's precision.

enum {
    TILE_SIZE = 32, // atoms in a block, and threads in each part of a tile's group
    TILE_STEPS = 8, // pairs that each thread visits
    TILE_PARTS = TILE_SIZE / TILE_STEPS,
    // OpenMM launches at most six groups for each multiprocessor. Six of twice this size would not fit its registers.
    PAIR_GROUP_SIZE = TILE_SIZE * TILE_PARTS,
    NETWORK_GROUP_SIZE = 128,
    MOVE_GROUP_SIZE = 128,
    CLUSTER_SIZE = 4
};

enum { DISTANCE_FORM, TORSION_FORM, COSINE_TORSION_FORM }; // as RestraintForm

// As in ptopt/Moves.h and ptopt/internal/MoveTables.h.
enum { TURN_FORM, FLIP_FORM, SCREW_FORM, FOLLOW_FORM };
enum { TRIED, PRICED, ACCEPTED, NUM_STAGES };
enum { MAX_MOTIONS = 3, HOPELESS = 30 };

typedef struct {
    real charge; // times the root of the Coulomb constant and of any dielectric factor
    real halfSigma, twiceRootEpsilon;
    real bornCharge, offsetRadius, scaledRadius, alpha, beta, gamma, neckType;
} AtomParameters;

// The solvent. Those of its flags that a pair would test are compiled in: see ForceTables::flags.
typedef struct {
    real soluteFactor, solventFactor; // the Coulomb constant over each dielectric constant
    real kappa, offset, probeRadius, surfaceFactor;
    real tanhRescaling;           // a flag
    real numNeckTypes, neckReach; // the reach is what a neck spans beyond the two offset radii
} Medium;
