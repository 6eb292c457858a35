// The clashes of a move: one moving atom against a vector of others at a time, in single precision.
#include "Simd.h"
#include "VectorRoutines.h"

#include <cmath>

namespace PtOpt {
namespace {

class VectorClashFinder : public ClashFinder {
public:
    explicit VectorClashFinder(const MoveTables& tables)
        : tables(tables), blocks(vectorsFor(tables.atoms.size())), movers(tables.atoms.size()) {
        for (std::size_t i = 0; i < tables.atoms.size(); i++) {
            blocks[i / WIDTH].halfSigma[i % WIDTH] = tables.atoms[i].sigma / 2;
            blocks[i / WIDTH].rootEpsilon[i % WIDTH] = std::sqrt(tables.atoms[i].epsilon);
        }
    }

    double sum(const Move& move, const OpenMM::Vec3* positions, const double* scales, double ceiling) override {
        [[maybe_unused]] const FlushDenormals flush;
        load(positions, scales);
        double energy = 0;
        for (int motion : move.motions) {
            const std::vector<int>& atoms = tables.motions[motion].atoms;
            std::transform(atoms.begin(), atoms.end(), movers.begin(), [&](int atom) { return sphereOf(atom); });
            for (std::size_t first = 0; first < tables.atoms.size() && energy < ceiling; first += WIDTH)
                if (const std::uint32_t others = ~tables.members.row(motion)[first / 32] >> first % 32 & ALL_LANES)
                    energy += PtOpt::sum(clashesWith(first, others, atoms.size()));
        }
        return energy;
    }

private:
    static constexpr std::uint32_t ALL_LANES = (1 << WIDTH) - 1;

    struct alignas(64) Spheres {
        Vectors position;
        Floats scale, halfSigma, rootEpsilon;
    };

    struct Sphere {
        float x, y, z, scale, halfSigma, rootEpsilon;
        const std::uint32_t* partners;
    };

    void load(const OpenMM::Vec3* positions, const double* scales) {
        const OpenMM::Vec3 origin = positions[0]; // for precision, however far the copy has drifted
        for (std::size_t i = 0, end = tables.atoms.size(); i < end; i++) {
            Spheres& block = blocks[i / WIDTH];
            block.position.x[i % WIDTH] = positions[i][0] - origin[0];
            block.position.y[i % WIDTH] = positions[i][1] - origin[1];
            block.position.z[i % WIDTH] = positions[i][2] - origin[2];
            block.scale[i % WIDTH] = scales[i];
        }
    }

    Sphere sphereOf(std::size_t atom) const {
        const Spheres& own = blocks[atom / WIDTH];
        const int lane = atom % WIDTH;
        return {own.position.x[lane], own.position.y[lane],  own.position.z[lane],     own.scale[lane],
                own.halfSigma[lane],  own.rootEpsilon[lane], tables.partners.row(atom)};
    }

    /// The movers are the inner loop, which then has no branch, so that the processor can overlap its long chains.
    Floats clashesWith(std::size_t first, std::uint32_t others, std::size_t count) const {
        const Spheres block = blocks[first / WIDTH];
        const Words lanes = (laneBits & others) << first % 32;
        Floats energies{};
        for (const Sphere* own = movers.data(); own < movers.data() + count; own++) {
            const Vectors delta = block.position - Vectors{broadcast(own->x), broadcast(own->y), broadcast(own->z)};
            const Floats sigma = own->halfSigma + block.halfSigma;
            const Floats square = sigma * sigma * reciprocal(delta.dot(delta)), sixth = square * square * square;
            const Floats strength = own->rootEpsilon * (own->scale + block.scale);
            energies += where((lanes & own->partners[first / 32]) != 0, strength * (sixth * sixth - sixth));
        }
        return block.rootEpsilon * energies;
    }

    static Words bitOfEachLane() {
        Words bits{};
        for (int lane = 0; lane < WIDTH; lane++)
            bits[lane] = 1u << lane;
        return bits;
    }

    const Words laneBits = bitOfEachLane();
    const MoveTables& tables;
    std::vector<Spheres> blocks;
    std::vector<Sphere> movers;
};

} // namespace

std::unique_ptr<ClashFinder> makeVectorClashFinder(const MoveTables& tables) {
    return std::make_unique<VectorClashFinder>(tables);
}

} // namespace PtOpt
