// Constraints to hydrogens, a vector of clusters at a time and in double precision. Velocities are solved for exactly,
// and positions by Newton's method.
#include "Simd.h"
#include "VectorRoutines.h"

#include <algorithm>

using OpenMM::Vec3;

namespace PtOpt {
namespace {

constexpr int LANES = WIDTH / 2, MAX_ITERATIONS = 25;
using Arrows = Triple<Doubles>;

/// Clusters with N satellites each.
template <int N>
struct Clusters {
    int count; // the remaining lanes repeat the last cluster
    int centres[LANES], satellites[N][LANES];
    Doubles centreWeight, weights[N], squaredDistances[N]; // weights are inverse masses

    /// Each satellite's entry less the centre's.
    void relative(const std::vector<Vec3>& array, Arrows (&arrows)[N]) const {
        const Arrows centre = fetch(array, centres);
        for (int k = 0; k < N; k++)
            arrows[k] = fetch(array, satellites[k]) - centre;
    }

    /// The impulses along `bonds` that take `excess` off each satellite's relative motion along its `direction`.
    void solve(const Arrows (&directions)[N], const Arrows (&bonds)[N], Doubles (&excess)[N],
               Arrows (&impulses)[N]) const {
        Doubles matrix[N][N], inverses[N];
        for (int k = 0; k < N; k++)
            for (int l = 0; l < N; l++)
                matrix[k][l] = directions[k].dot(bonds[l]) * (k == l ? centreWeight + weights[k] : centreWeight);
        for (int k = 0; k < N; k++) { // Gauss-Jordan elimination
            inverses[k] = 1 / matrix[k][k];
            for (int row = 0; row < N; row++)
                if (row != k) {
                    const Doubles factor = matrix[row][k] * inverses[k];
                    for (int l = k + 1; l < N; l++)
                        matrix[row][l] -= factor * matrix[k][l];
                    excess[row] -= factor * excess[k];
                }
        }
        for (int k = 0; k < N; k++)
            impulses[k] -= bonds[k] * (excess[k] * inverses[k]);
    }

    Arrows recoil(const Arrows (&impulses)[N]) const {
        Arrows total = impulses[0];
        for (int k = 1; k < N; k++)
            total += impulses[k];
        return total * -centreWeight;
    }

    void apply(const Arrows (&impulses)[N], std::vector<Vec3>& array) const {
        add(array, centres, recoil(impulses));
        for (int k = 0; k < N; k++)
            add(array, satellites[k], impulses[k] * weights[k]);
    }

    void constrainVelocities(const std::vector<Vec3>& positions, std::vector<Vec3>& velocities) const {
        Arrows bonds[N], motions[N], impulses[N] = {};
        relative(positions, bonds);
        relative(velocities, motions);
        Doubles excess[N];
        for (int k = 0; k < N; k++)
            excess[k] = motions[k].dot(bonds[k]);
        solve(bonds, bonds, excess, impulses);
        apply(impulses, velocities);
    }

    void constrainPositions(const std::vector<Vec3>& old, std::vector<Vec3>& positions, double tolerance) const {
        Arrows bonds[N], drifted[N], impulses[N] = {};
        relative(old, bonds);
        relative(positions, drifted);
        for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
            const Arrows centre = recoil(impulses);
            Arrows current[N];
            Doubles excess[N];
            Ints unconverged{};
            for (int k = 0; k < N; k++) {
                current[k] = drifted[k] + impulses[k] * weights[k] - centre;
                excess[k] = 0.5 * (current[k].dot(current[k]) - squaredDistances[k]);
                const Doubles allowed = tolerance * squaredDistances[k];
                unconverged |= (Ints)(excess[k] * excess[k] > allowed * allowed);
            }
            if (!any(unconverged))
                break;
            solve(current, bonds, excess, impulses);
        }
        apply(impulses, positions);
    }

private:
    static Arrows fetch(const std::vector<Vec3>& array, const int (&atoms)[LANES]) {
        Arrows arrows{};
        for (int lane = 0; lane < LANES; lane++) {
            arrows.x[lane] = array[atoms[lane]][0];
            arrows.y[lane] = array[atoms[lane]][1];
            arrows.z[lane] = array[atoms[lane]][2];
        }
        return arrows;
    }

    void add(std::vector<Vec3>& array, const int (&atoms)[LANES], const Arrows& change) const {
        for (int lane = 0; lane < LANES; lane++)
            if (lane < count)
                array[atoms[lane]] += Vec3(change.x[lane], change.y[lane], change.z[lane]);
    }
};

template <int N>
std::vector<Clusters<N>> packClusters(std::vector<Cluster> clusters, const std::vector<double>& inverseMasses) {
    const auto isOtherSize = [](const Cluster& cluster) { return cluster.satellites.size() != N; };
    clusters.erase(std::remove_if(clusters.begin(), clusters.end(), isOtherSize), clusters.end());
    std::vector<Clusters<N>> batches(vectorsFor(clusters.size(), LANES));
    for (std::size_t slot = 0; slot < batches.size() * LANES; slot++) {
        const Cluster& cluster = clusters[std::min(slot, clusters.size() - 1)];
        Clusters<N>& batch = batches[slot / LANES];
        const int lane = slot % LANES;
        batch.count += slot < clusters.size();
        batch.centres[lane] = cluster.centre;
        batch.centreWeight[lane] = inverseMasses[cluster.centre];
        for (int k = 0; k < N; k++) {
            batch.satellites[k][lane] = cluster.satellites[k];
            batch.weights[k][lane] = inverseMasses[cluster.satellites[k]];
            batch.squaredDistances[k][lane] = cluster.distances[k] * cluster.distances[k];
        }
    }
    return batches;
}

class ClusterSolver : public OpenMM::ReferenceConstraintAlgorithm {
public:
    ClusterSolver(const std::vector<Cluster>& clusters, const std::vector<double>& inverseMasses)
        : singles(packClusters<1>(clusters, inverseMasses)), doubles(packClusters<2>(clusters, inverseMasses)),
          triples(packClusters<MAX_SATELLITES>(clusters, inverseMasses)) {}

    void apply(std::vector<Vec3>& old, std::vector<Vec3>& positions, std::vector<double>&, double tolerance) override {
        forEach([&](const auto& batch) { batch.constrainPositions(old, positions, tolerance); });
    }

    void applyToVelocities(std::vector<Vec3>& positions, std::vector<Vec3>& velocities, std::vector<double>&,
                           double) override {
        forEach([&](const auto& batch) { batch.constrainVelocities(positions, velocities); });
    }

private:
    template <class Action>
    void forEach(Action action) const {
        std::for_each(singles.begin(), singles.end(), action);
        std::for_each(doubles.begin(), doubles.end(), action);
        std::for_each(triples.begin(), triples.end(), action);
    }

    std::vector<Clusters<1>> singles;
    std::vector<Clusters<2>> doubles;
    std::vector<Clusters<3>> triples;
};

} // namespace

ConstraintSolver makeClusterSolver(const std::vector<Cluster>& clusters, const std::vector<double>& inverseMasses) {
    return std::make_unique<ClusterSolver>(clusters, inverseMasses);
}

} // namespace PtOpt
