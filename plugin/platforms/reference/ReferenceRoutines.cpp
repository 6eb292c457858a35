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

void drawNoise(std::uint64_t key, std::uint64_t step, std::vector<OpenMM::Vec3>& noise) {
    for (std::size_t atom = 0; atom < noise.size(); atom++)
        noise[atom] = normalNoise(key, step, atom);
}

} // namespace

const Routines& referenceRoutines() {
    static const Routines routines{makeEvaluator, drawNoise, nullptr};
    return routines;
}

} // namespace PtOpt
