// Coulomb, Lennard-Jones and generalized Born terms.
#include "ReferenceTerms.h"

#include <algorithm>

namespace PtOpt {
namespace {

void addPair(const Terms& terms, const Exception& pair, Evaluation& evaluation) {
    if (pair.chargeProduct == 0 && pair.epsilon == 0)
        return;
    const auto [i, j] = pair.atoms;
    const double r = evaluation.distance(i, j);
    const bool screened = terms.dielectricSlope > 0;
    const double coulomb = COULOMB * pair.chargeProduct / (r * (screened ? terms.dielectricSlope * r : 1));
    const double sixth = std::pow(pair.sigma / r, 6);
    const double energy = coulomb + 4 * pair.epsilon * sixth * (sixth - 1);
    const double slope = -((screened ? 2 : 1) * coulomb + 4 * pair.epsilon * sixth * (12 * sixth - 6)) / r;
    evaluation.addRadialForce(i, j, evaluation.addPair(i, j, energy) * slope);
}

/// The integral of 1/(4 pi x^4) over the part of the other atom's scaled sphere that lies outside the atom.
Sloped sphereIntegral(const Solvent& solvent, const BornAtom& atom, const BornAtom& other, double r) {
    const double s = other.scaledRadius;
    if (r + s < atom.offsetRadius)
        return {};
    const double l = 1 / std::max(atom.offsetRadius, std::abs(r - s)), u = 1 / (r + s);
    const double logarithm = std::log(u / l);
    Sloped integral{(l - u) / 2 + (r - s * s / r) * (u * u - l * l) / 8 + logarithm / (4 * r),
                    (1 + s * s / (r * r)) * (u * u - l * l) / 8 - logarithm / (4 * r * r)};
    if (s - r > atom.offsetRadius) { // the atom is wholly inside the sphere
        if (solvent.engulfedTerm)
            integral.value += 1 / atom.offsetRadius - l;
        else
            integral.slope += l * l;
    }
    return integral;
}

/// The same over the neck between the two atoms, which water is too large to enter.
Sloped neckIntegral(const Solvent& solvent, const BornAtom& atom, const BornAtom& other, double r) {
    const double reach = atom.offsetRadius + other.offsetRadius + 2 * solvent.offset + solvent.neckCutoff;
    if (solvent.numNeckTypes == 0 || r > reach)
        return {};
    const int entry = atom.neckType + solvent.numNeckTypes * other.neckType;
    const double x = r - solvent.neckPositions[entry];
    const double denominator = 1 + 100 * x * x + 3e5 * std::pow(x, 6);
    const double value = solvent.neckScale * solvent.neckHeights[entry] / denominator;
    return {value, -value * (200 * x + 1.8e6 * std::pow(x, 5)) / denominator};
}

/// What atom j adds to the integral of atom i, and its derivative by their distance.
Sloped screening(const Terms& terms, int i, int j, double r) {
    const Sloped sphere = sphereIntegral(terms.solvent, terms.bornAtoms[i], terms.bornAtoms[j], r);
    const Sloped neck = neckIntegral(terms.solvent, terms.bornAtoms[i], terms.bornAtoms[j], r);
    return {sphere.value + neck.value, sphere.slope + neck.slope};
}

/// The Born radius, and its derivative by the integral.
Sloped bornRadius(const Solvent& solvent, const BornAtom& atom, double integral) {
    Sloped reduction{integral, 1};
    if (solvent.tanhRescaling) {
        const double psi = integral * atom.offsetRadius, radius = atom.offsetRadius + solvent.offset;
        const double t = std::tanh(psi * (atom.alpha - psi * (atom.beta - psi * atom.gamma)));
        const double inner = atom.offsetRadius * (atom.alpha - psi * (2 * atom.beta - 3 * psi * atom.gamma));
        reduction = {t / radius, (1 - t * t) * inner / radius};
    }
    const double born = 1 / (1 / atom.offsetRadius - reduction.value);
    return {born, born * born * reduction.slope};
}

/// The polarization energy of two unit charges at the effective distance f, and its derivative by f.
Sloped polarization(const Solvent& solvent, double f) {
    const double salt = std::exp(-solvent.kappa * f) / solvent.solventDielectric;
    const double energy = -solvent.coulomb * (1 / solvent.soluteDielectric - salt) / f;
    return {energy, -(energy + solvent.coulomb * solvent.kappa * salt) / f};
}

} // namespace

void addNonbonded(const Terms& terms, Evaluation& evaluation) {
    const int numAtoms = terms.atoms.size();
    std::vector<std::set<int>> excepted(numAtoms);
    for (const Exception& exception : terms.exceptions) {
        addPair(terms, exception, evaluation);
        const auto [i, j] = std::minmax(exception.atoms[0], exception.atoms[1]);
        excepted[i].insert(j);
    }
    if (!terms.hasPairs())
        return;
    for (int i = 0; i < numAtoms; i++)
        for (int j = i + 1; j < numAtoms; j++) {
            const Atom &a = terms.atoms[i], &b = terms.atoms[j];
            if (excepted[i].count(j) == 0)
                addPair(terms, {{i, j}, a.charge * b.charge, (a.sigma + b.sigma) / 2, std::sqrt(a.epsilon * b.epsilon)},
                        evaluation);
        }
}

void addSolvent(const Terms& terms, Evaluation& evaluation) {
    const Solvent& solvent = terms.solvent;
    const std::vector<BornAtom>& atoms = terms.bornAtoms;
    const int numAtoms = atoms.size();

    std::vector<Sloped> born;
    for (int i = 0; i < numAtoms; i++) {
        double integral = 0;
        for (int j = 0; j < numAtoms; j++)
            if (j != i)
                integral += screening(terms, i, j, evaluation.distance(i, j)).value;
        born.push_back(bornRadius(solvent, atoms[i], integral));
    }

    std::vector<double> byBorn(numAtoms); // the derivative of the scaled energy by each Born radius
    for (int i = 0; i < numAtoms; i++) {
        const double b = born[i].value, radius = atoms[i].offsetRadius + solvent.offset;
        const double self = atoms[i].charge * atoms[i].charge / 2;
        const Sloped unit = polarization(solvent, b);
        const double surface = solvent.surfaceFactor * std::pow(radius + PROBE_RADIUS, 2) * std::pow(radius / b, 6);
        byBorn[i] += evaluation.add({i}, self * unit.value + surface) * (self * unit.slope - 6 * surface / b);
    }
    for (int i = 0; i < numAtoms; i++)
        for (int j = i + 1; j < numAtoms; j++) {
            const double r = evaluation.distance(i, j), product = born[i].value * born[j].value;
            const double exponent = r * r / (4 * product), damping = std::exp(-exponent);
            const double f = std::sqrt(r * r + product * damping);
            const double charges = atoms[i].charge * atoms[j].charge;
            const Sloped unit = polarization(solvent, f);
            const double byF = evaluation.addPair(i, j, charges * unit.value) * charges * unit.slope;
            evaluation.addRadialForce(i, j, byF * r * (1 - damping / 4) / f);
            const double byProduct = byF * damping * (1 + exponent) / (2 * f);
            byBorn[i] += byProduct * born[j].value;
            byBorn[j] += byProduct * born[i].value;
        }

    for (int i = 0; i < numAtoms; i++)
        for (int j = 0; j < numAtoms; j++)
            if (j != i) {
                const double slope = screening(terms, i, j, evaluation.distance(i, j)).slope;
                evaluation.addRadialForce(i, j, byBorn[i] * born[i].slope * slope);
            }
}

} // namespace PtOpt
