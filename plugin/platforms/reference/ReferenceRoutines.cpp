#include "ReferenceTerms.h"
#include "Routines.h"

#include "ptopt/Noise.h"
#include "ptopt/internal/RestraintEnergy.h"

namespace PtOpt {
namespace {

class ReferenceEvaluator : public Evaluator {
public:
    explicit ReferenceEvaluator(const Terms& terms) : terms(terms), maps(terms.maps.begin(), terms.maps.end()) {}

    double evaluate(const CopyArrays& copy) override {
        Evaluation evaluation(copy.positions, {copy.scales, copy.scales + terms.atoms.size()});
        addBonded(terms, maps, evaluation);
        addNonbonded(terms, evaluation);
        addSolvent(terms, evaluation);
        evaluation.fixedEnergy += addRestraints(terms.restraints, copy.wells, copy.positions, evaluation.forces.data());
        for (std::size_t i = 0; i < terms.atoms.size(); i++) {
            if (copy.forces)
                copy.forces[i] += evaluation.forces[i];
            if (copy.energies)
                copy.energies[i] = evaluation.energies[i];
        }
        return evaluation.fixedEnergy;
    }

private:
    Terms terms;
    std::vector<MapSpline> maps;
};

std::unique_ptr<Evaluator> makeEvaluator(const Terms& terms) { return std::make_unique<ReferenceEvaluator>(terms); }

class ReferenceClashFinder : public ClashFinder {
public:
    explicit ReferenceClashFinder(const MoveTables& tables) : tables(tables) {}

    double sum(const Move& move, const OpenMM::Vec3* positions, const double* scales, double) override {
        double energy = 0;
        for (int motion : move.motions)
            for (int i : tables.motions[motion].atoms)
                for (std::size_t j = 0; j < tables.atoms.size(); j++)
                    if (tables.partners.holds(i, j) && !tables.members.holds(motion, j))
                        energy += (scales[i] + scales[j]) / 2 * clash(i, j, positions[j] - positions[i]);
        return energy;
    }

private:
    double clash(int i, int j, const OpenMM::Vec3& delta) const {
        const Atom &a = tables.atoms[i], &b = tables.atoms[j];
        const double sixth = std::pow(std::pow((a.sigma + b.sigma) / 2, 2) / delta.dot(delta), 3);
        return 2 * std::sqrt(a.epsilon * b.epsilon) * sixth * (sixth - 1);
    }

    const MoveTables& tables;
};

std::unique_ptr<ClashFinder> makeClashFinder(const MoveTables& tables) {
    return std::make_unique<ReferenceClashFinder>(tables);
}

void drawNoise(std::uint64_t key, std::uint64_t step, std::vector<OpenMM::Vec3>& noise) {
    for (std::size_t atom = 0; atom < noise.size(); atom++)
        noise[atom] = normalNoise(key, step, atom);
}

} // namespace

const Routines& referenceRoutines() {
    static const Routines routines{makeEvaluator, drawNoise, nullptr, makeClashFinder};
    return routines;
}

} // namespace PtOpt
