#include "ForceTables.h"

#include "openmm/internal/CMAPTorsionForceImpl.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

using namespace OpenMM;

namespace PtOpt {
namespace {

using Layout::TILE_PARTS;
using Layout::TILE_SIZE;
using Layout::TILE_STEPS;

constexpr std::size_t MAX_MEMBERS_OF_ONE_THREAD = 8;

double coulombFactor(const Terms& terms) { return COULOMB / (terms.dielectricSlope > 0 ? terms.dielectricSlope : 1); }

std::map<std::string, std::string> makeFlags(const Terms& terms) {
    const auto flag = [](bool value) { return value ? "true" : "false"; };
    return {{"SCREENED", flag(terms.dielectricSlope > 0)},
            {"SOLVATED", flag(terms.hasSolvent())},
            {"SALT", flag(terms.solvent.kappa != 0)},
            {"NECKS", flag(terms.solvent.numNeckTypes != 0)},
            {"ENGULFED_TERM", flag(terms.solvent.engulfedTerm)}};
}

Layout::Medium makeMedium(const Terms& terms) {
    const Solvent& solvent = terms.solvent;
    Layout::Medium medium{};
    medium.soluteFactor = solvent.coulomb / solvent.soluteDielectric;
    medium.solventFactor = solvent.coulomb / solvent.solventDielectric;
    medium.kappa = solvent.kappa;
    medium.offset = solvent.offset;
    medium.probeRadius = PROBE_RADIUS;
    medium.surfaceFactor = solvent.surfaceFactor;
    medium.tanhRescaling = solvent.tanhRescaling;
    medium.numNeckTypes = solvent.numNeckTypes;
    medium.neckReach = 2 * solvent.offset + solvent.neckCutoff;
    return medium;
}

Layout::AtomParameters makeAtom(const Terms& terms, int index) {
    const Atom& atom = terms.atoms[index];
    const BornAtom born = terms.hasSolvent() ? terms.bornAtoms[index] : BornAtom{};
    return {atom.charge * std::sqrt(coulombFactor(terms)),
            atom.sigma / 2,
            2 * std::sqrt(atom.epsilon),
            born.charge,
            born.offsetRadius,
            born.scaledRadius,
            born.alpha,
            born.beta,
            born.gamma,
            static_cast<double>(born.neckType)};
}

std::vector<unsigned short> makeMasks(const Terms& terms, const std::vector<mm_int2>& tileBlocks) {
    const int numAtoms = terms.atoms.size();
    std::vector<std::set<int>> excepted(numAtoms);
    for (const Exception& exception : terms.exceptions)
        for (int side : {0, 1})
            excepted[exception.atoms[side]].insert(exception.atoms[1 - side]);
    const auto isDirect = [&](int i, int j) {
        const Atom &a = terms.atoms[i], &b = terms.atoms[j];
        return (a.charge * b.charge != 0 || a.epsilon * b.epsilon != 0) && excepted[i].count(j) == 0;
    };
    std::vector<unsigned short> masks(tileBlocks.size() * Layout::PAIR_GROUP_SIZE);
    for (std::size_t index = 0; index < masks.size(); index++) {
        const auto [x, y] = tileBlocks[index / Layout::PAIR_GROUP_SIZE];
        const int place = index % TILE_SIZE, part = index / TILE_SIZE % TILE_PARTS;
        for (int step = 0; step < TILE_STEPS; step++) {
            const int ahead = part + step * TILE_PARTS;
            const int i = x * TILE_SIZE + place, j = y * TILE_SIZE + (place + ahead) % TILE_SIZE;
            // Within one block a pair goes to the atom that has the other less far ahead, which leaves whole steps
            // idle.
            const bool counts = x != y || (ahead > 0 && ahead < TILE_SIZE / 2) || j - i == TILE_SIZE / 2;
            if (i < numAtoms && j < numAtoms && counts)
                masks[index] |= (isDirect(i, j) ? 1u << TILE_STEPS | 1u : 1u) << step;
        }
    }
    return masks;
}

/// Appends bonded terms to the tables, and notes the accounts that each pays its energy into.
class TermWriter {
public:
    explicit TermWriter(ForceTables& tables) : tables(tables), accounts(2 * tables.atoms.size()) {}

    /// Returns the number of terms so far.
    int count() const { return tables.termAtoms.size(); }

    template <std::size_t N>
    void add(const std::array<int, N>& atoms, std::array<double, 3> parameters, bool scaled = true) {
        std::array<int, 8> padded{};
        std::set<int> distinct;
        int mask = 0;
        for (std::size_t i = 0; i < N; i++) {
            padded[i] = atoms[i];
            if (scaled && distinct.insert(atoms[i]).second) {
                mask |= 1 << i;
                accounts[atoms[i]].push_back(count());
            }
        }
        if (!scaled)
            accounts[tables.atoms.size() + atoms[0]].push_back(count());
        tables.termAtoms.emplace_back(padded[0], padded[1], padded[2], padded[3]);
        tables.termParameters.emplace_back(parameters[0], parameters[1], parameters[2], mask & 15);
        if (N > 4)
            secondRows.emplace_back(mm_int4(padded[4], padded[5], padded[6], padded[7]), mask >> 4);
    }

    /// The restraints must be in the tables by now.
    void finish() {
        tables.numTerms = count();
        for (const auto& [atoms, mask] : secondRows) {
            tables.termAtoms.push_back(atoms);
            tables.termParameters.emplace_back(0, 0, 0, mask);
        }
        for (std::size_t row = 0; row < tables.restraints.size(); row++)
            accounts[tables.atoms.size() + tables.memberAtoms[tables.restraints[row].y]].push_back(tables.numTerms +
                                                                                                   row);
        tables.shareStarts = {0};
        for (const std::vector<int>& account : accounts) {
            tables.shareTerms.insert(tables.shareTerms.end(), account.begin(), account.end());
            tables.shareStarts.push_back(tables.shareTerms.size());
        }
    }

private:
    ForceTables& tables;
    std::vector<std::vector<int>> accounts;
    std::vector<std::pair<mm_int4, int>> secondRows;
};

/// Returns the number of each map's first patch.
std::vector<double> addMaps(const Terms& terms, std::vector<mm_double4>& patches) {
    std::vector<double> starts;
    for (const Map& map : terms.maps) {
        starts.push_back(patches.size() / 4);
        std::vector<std::vector<double>> cells;
        CMAPTorsionForceImpl::calcMapDerivatives(map.size, map.energies, cells);
        for (const std::vector<double>& c : cells)
            for (int i = 0; i < 16; i += 4)
                patches.emplace_back(c[i], c[i + 1], c[i + 2], c[i + 3]);
    }
    return starts;
}

void addRestraints(const Terms& terms, ForceTables& tables) {
    static_assert(static_cast<int>(RestraintForm::Distance) == Layout::DISTANCE_FORM &&
                  static_cast<int>(RestraintForm::CosineTorsion) == Layout::COSINE_TORSION_FORM);
    std::vector<int>& order = tables.restraintOrder;
    order.resize(terms.restraints.size());
    std::iota(order.begin(), order.end(), 0);
    const auto isSmall = [&](int index) { return terms.restraints[index].atoms.size() <= MAX_MEMBERS_OF_ONE_THREAD; };
    tables.numSmallRestraints = std::stable_partition(order.begin(), order.end(), isSmall) - order.begin();
    for (int index : order) {
        const Restraint& restraint = terms.restraints[index];
        const int first = tables.memberAtoms.size(), count = restraint.atoms.size();
        tables.restraints.emplace_back(static_cast<int>(restraint.form), first, count, 0);
        tables.memberAtoms.insert(tables.memberAtoms.end(), restraint.atoms.begin(), restraint.atoms.end());
        tables.memberWeights.insert(tables.memberWeights.end(), restraint.weights.begin(), restraint.weights.end());
        tables.memberWeights.resize(first + count); // a torsion has none
    }
}

void addTerms(const Terms& terms, ForceTables& tables) {
    TermWriter writer(tables);
    for (const Exception& pair : terms.exceptions)
        if (pair.chargeProduct != 0 || pair.epsilon != 0)
            writer.add(pair.atoms, {pair.chargeProduct * coulombFactor(terms), pair.sigma, 4 * pair.epsilon});
    tables.ends.x = writer.count();
    for (const Bond& bond : terms.bonds)
        writer.add(bond.atoms, {bond.length, bond.k}, bond.scaled);
    tables.ends.y = writer.count();
    for (const Angle& angle : terms.angles)
        writer.add(angle.atoms, {angle.angle, angle.k}, angle.scaled);
    tables.ends.z = writer.count();
    for (const Torsion& torsion : terms.torsions)
        writer.add(torsion.atoms, {static_cast<double>(torsion.periodicity), torsion.phase, torsion.k}, torsion.scaled);
    tables.ends.w = writer.count();
    const std::vector<double> starts = addMaps(terms, tables.patches);
    for (const MapTorsion& torsion : terms.mapTorsions)
        writer.add(torsion.atoms, {starts[torsion.map], static_cast<double>(terms.maps[torsion.map].size)});
    writer.finish();
}

} // namespace

ForceTables::ForceTables(const Terms& terms) : flags(makeFlags(terms)), medium(makeMedium(terms)) {
    const int numAtoms = terms.atoms.size();
    for (int i = 0; i < numAtoms; i++)
        atoms.push_back(makeAtom(terms, i));
    if (terms.hasSolvent())
        for (std::size_t i = 0; i < terms.solvent.neckPositions.size(); i++)
            necks.emplace_back(terms.solvent.neckPositions[i], terms.solvent.neckScale * terms.solvent.neckHeights[i]);
    numBlocks = terms.hasPairs() ? (numAtoms + TILE_SIZE - 1) / TILE_SIZE : 0;
    for (int x = 0; x < numBlocks; x++)
        for (int y = x; y < numBlocks; y++)
            tileBlocks.emplace_back(x, y);
    masks = makeMasks(terms, tileBlocks);
    addRestraints(terms, *this);
    addTerms(terms, *this);
}

} // namespace PtOpt
