#include "BondedTerms.h"
#include "BornRadii.h"
#include "RestraintTerms.h"
#include "VectorRoutines.h"

#include <optional>

namespace PtOpt {
namespace {

class VectorEvaluator : public Evaluator {
public:
    explicit VectorEvaluator(const Terms& terms)
        : numAtoms(terms.atoms.size()), frame(numAtoms), bonded(terms), restraints(terms.restraints), pairs(terms) {
        if (terms.hasPairs())
            grid.emplace(terms);
        if (terms.hasSolvent())
            radii.emplace(terms, *grid);
    }

    double evaluate(const CopyArrays& copy) override {
        [[maybe_unused]] const FlushDenormals flush;
        load(copy);
        bonded.add(frame);
        restraints.add(frame, copy.wells);
        if (grid)
            addPairs();
        for (int i = 0; i < numAtoms; i++) {
            const Quad& sum = frame.sums[i];
            if (copy.forces)
                copy.forces[i] += OpenMM::Vec3(sum[0], sum[1], sum[2]);
            if (copy.energies)
                copy.energies[i] = sum[3];
        }
        return frame.fixedEnergy;
    }

private:
    void load(const CopyArrays& copy) {
        using Precise = double __attribute__((vector_size(32)));
        // Measured from the centre, positions keep their precision however far the molecule has drifted.
        OpenMM::Vec3 centre;
        for (int i = 0; i < numAtoms; i++)
            centre += copy.positions[i];
        centre /= numAtoms;
        for (int i = 0; i < numAtoms; i++) {
            const OpenMM::Vec3 position = copy.positions[i] - centre;
            const Precise site{position[0], position[1], position[2], copy.scales[i]};
            frame.sites[i] = __builtin_convertvector(site, Quad);
            frame.residuals[i] = __builtin_convertvector(site - __builtin_convertvector(frame.sites[i], Precise), Quad);
        }
        std::fill(frame.sums.begin(), frame.sums.end(), Quad{});
        frame.fixedEnergy = 0;
        frame.wantsEnergies = copy.energies != nullptr;
        frame.wantsForces = copy.forces != nullptr;
    }

    void addPairs() {
        grid->load(frame);
        if (radii)
            radii->compute(*grid, frame);
        pairs.add(*grid, frame);
        if (radii)
            radii->addAtomTerms(*grid);
        if (radii && frame.wantsForces)
            radii->addForces(*grid, frame);
        grid->store(frame);
    }

    int numAtoms;
    Frame frame;
    BondedTerms bonded;
    RestraintTerms restraints;
    PairTerms pairs;
    std::optional<PairGrid> grid;
    std::optional<BornRadii> radii;
};

} // namespace

std::unique_ptr<Evaluator> makeVectorEvaluator(const Terms& terms) { return std::make_unique<VectorEvaluator>(terms); }

} // namespace PtOpt
