#include "ptopt/Terms.h"

#include "openmm/OpenMMException.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>
#include <string>

namespace PtOpt {
namespace {

void require(bool condition, const char* problem) {
    if (!condition)
        throw OpenMM::OpenMMException(std::string("FragmentScaledForce: ") + problem);
}

bool isIndex(int index, std::size_t size) { return index >= 0 && static_cast<std::size_t>(index) < size; }

bool isSquare(const std::vector<double>& table, int side) {
    return side >= 0 && table.size() == static_cast<std::size_t>(side) * side;
}

template <class Term>
void requireAtoms(const std::vector<Term>& terms, std::size_t numAtoms) {
    for (const Term& term : terms)
        for (int atom : term.atoms)
            require(isIndex(atom, numAtoms), "a term names an atom that does not exist");
}

void requireRestraints(const Terms& terms) {
    requireAtoms(terms.restraints, terms.atoms.size());
    for (const Restraint& restraint : terms.restraints) {
        const std::size_t size = restraint.atoms.size();
        if (restraint.form == RestraintForm::Distance) {
            const double sum = std::accumulate(restraint.weights.begin(), restraint.weights.end(), 0.0);
            require(size > 0 && restraint.weights.size() == size && std::abs(sum) < 1e-9,
                    "a restrained distance needs a weight for each atom, and these must add up to zero");
        } else {
            require(restraint.form == RestraintForm::Torsion || restraint.form == RestraintForm::CosineTorsion,
                    "a restraint has a form that does not exist");
            require(size == 4, "a restrained torsion needs four atoms");
        }
        for (const Setting& setting : {restraint.k, restraint.target, restraint.width})
            require(setting.isFixed() || isIndex(setting.parameter, terms.parameters.size()),
                    "a restraint names a parameter that does not exist");
    }
    std::set<std::string> names;
    for (const Parameter& parameter : terms.parameters)
        require(names.insert(parameter.name).second, "two parameters have the same name");
}

} // namespace

void Terms::validate() const {
    require(!atoms.empty() && numResidues > 0, "there must be at least one atom and one residue");
    for (const Atom& atom : atoms) {
        require(isIndex(atom.residue, numResidues), "an atom is in a residue that does not exist");
        require(atom.epsilon >= 0, "an atom's epsilon is negative");
    }
    requireAtoms(exceptions, atoms.size());
    requireAtoms(bonds, atoms.size());
    requireAtoms(angles, atoms.size());
    requireAtoms(torsions, atoms.size());
    requireAtoms(mapTorsions, atoms.size());
    requireRestraints(*this);
    std::set<std::pair<int, int>> pairs;
    for (const Exception& exception : exceptions) {
        const auto [i, j] = exception.atoms;
        require(i != j && pairs.insert(std::minmax(i, j)).second, "exceptions must be distinct pairs of two atoms");
    }
    for (const Torsion& torsion : torsions)
        require(torsion.periodicity > 0, "a torsion's periodicity is not positive");
    for (const Map& map : maps)
        require(map.size >= 2 && isSquare(map.energies, map.size), "a map must have size x size energies");
    for (const MapTorsion& torsion : mapTorsions)
        require(isIndex(torsion.map, maps.size()), "a torsion names a map that does not exist");
    require(dielectricSlope >= 0, "the dielectric's slope is negative");
    if (!hasSolvent())
        return;
    require(dielectricSlope == 0, "a distance-dependent dielectric cannot be combined with generalized Born");
    require(bornAtoms.size() == atoms.size(), "all atoms or none must have generalized Born parameters");
    require(solvent.soluteDielectric > 0 && solvent.solventDielectric > 0, "dielectric constants must be positive");
    require(solvent.kappa >= 0, "kappa is negative");
    const int types = solvent.numNeckTypes;
    require(isSquare(solvent.neckPositions, types) && isSquare(solvent.neckHeights, types),
            "the neck's tables must have an entry for each pair of types");
    for (const BornAtom& atom : bornAtoms) {
        require(atom.offsetRadius > 0, "an atom's offset radius is not positive");
        require(types == 0 || isIndex(atom.neckType, types), "an atom has a neck type that does not exist");
    }
}

} // namespace PtOpt
