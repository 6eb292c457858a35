// The clashes of a move: one moving atom against a vector of others at a time, in single precision.
#include "Simd.h"
#include "VectorRoutines.h"

#include <cmath>

namespace PtOpt {
namespace {

class VectorClashFinder : public ClashFinder {
public:
    explicit VectorClashFinder(const MoveTables& tables) : tables(tables), blocks(vectorsFor(tables.atoms.size())) {
        for (std::size_t i = 0; i < tables.atoms.size(); i++) {
            blocks[i / WIDTH].halfSigma[i % WIDTH] = tables.atoms[i].sigma / 2;
            blocks[i / WIDTH].twoRootEpsilon[i % WIDTH] = 2 * std::sqrt(tables.atoms[i].epsilon);
        }
    }

    double sum(const Move& move, const OpenMM::Vec3* positions, const double* scales) override {
        [[maybe_unused]] const FlushDenormals flush;
        load(positions, scales);
        Floats energies{};
        for (int motion : move.motions)
            for (int atom : tables.motions[motion].atoms)
                energies += clashesOf(atom, tables.members.row(motion));
        return PtOpt::sum(energies);
    }

private:
    struct alignas(64) Spheres {
        Vectors position;
        Floats halfScale, halfSigma, twoRootEpsilon;
    };

    void load(const OpenMM::Vec3* positions, const double* scales) {
        for (std::size_t i = 0; i < tables.atoms.size(); i++) {
            const OpenMM::Vec3 position = positions[i] - positions[0]; // precise, however far the copy has drifted
            Spheres& block = blocks[i / WIDTH];
            block.position.x[i % WIDTH] = position[0];
            block.position.y[i % WIDTH] = position[1];
            block.position.z[i % WIDTH] = position[2];
            block.halfScale[i % WIDTH] = scales[i] / 2;
        }
    }

    Floats clashesOf(int atom, const std::uint32_t* members) const {
        const Spheres& own = blocks[atom / WIDTH];
        const int lane = atom % WIDTH;
        const Vectors position{broadcast(own.position.x[lane]), broadcast(own.position.y[lane]),
                               broadcast(own.position.z[lane])};
        const std::uint32_t* partners = tables.partners.row(atom);
        Floats energies{};
        for (std::size_t first = 0; first < tables.atoms.size(); first += WIDTH) {
            const std::uint32_t bits = (partners[first / 32] & ~members[first / 32]) >> first % 32 & ((1 << WIDTH) - 1);
            if (bits == 0)
                continue;
            const Spheres& other = blocks[first / WIDTH];
            const Vectors delta = other.position - position;
            const Floats sigma = own.halfSigma[lane] + other.halfSigma;
            const Floats square = sigma * sigma * reciprocal(delta.dot(delta)), sixth = square * square * square;
            const Floats energy = own.twoRootEpsilon[lane] * other.twoRootEpsilon * sixth * (sixth - 1);
            const Floats clash = max(energy - static_cast<float>(CLASH_LEVEL), Floats{});
            energies += where((laneBits & bits) != 0, (own.halfScale[lane] + other.halfScale) * clash);
        }
        return energies;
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
};

} // namespace

std::unique_ptr<ClashFinder> makeVectorClashFinder(const MoveTables& tables) {
    return std::make_unique<VectorClashFinder>(tables);
}

} // namespace PtOpt
