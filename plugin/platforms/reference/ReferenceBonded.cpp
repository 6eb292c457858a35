// Bonds, angles, periodic torsions and CMAP.
#include "ReferenceTerms.h"

#include "ptopt/internal/Dihedral.h"

#include <algorithm>

using OpenMM::Vec3;

namespace PtOpt {
namespace {

template <class Term>
std::set<int> distinctAtoms(const Term& term) {
    return {term.atoms.begin(), term.atoms.end()};
}

void addBond(const Bond& bond, Evaluation& evaluation) {
    const auto [i, j] = bond.atoms;
    const double r = evaluation.distance(i, j), stretch = r - bond.length;
    const double scale = evaluation.add({i, j}, bond.k * stretch * stretch / 2, bond.scaled);
    if (r != 0)
        evaluation.addRadialForce(i, j, scale * bond.k * stretch);
}

void addAngle(const Angle& angle, Evaluation& evaluation) {
    const auto [i, centre, j] = angle.atoms;
    const Vec3 a = evaluation.positions[i] - evaluation.positions[centre];
    const Vec3 b = evaluation.positions[j] - evaluation.positions[centre];
    const Vec3 normal = a.cross(b);
    const double bend = std::atan2(norm(normal), a.dot(b)) - angle.angle;
    const double scale = evaluation.add(distinctAtoms(angle), angle.k * bend * bend / 2, angle.scaled);
    const double factor = scale * angle.k * bend / std::max(norm(normal), 1e-6); // a straight angle has no plane
    const Vec3 forceA = normal.cross(a) * (factor / a.dot(a)), forceB = b.cross(normal) * (factor / b.dot(b));
    evaluation.forces[i] += forceA;
    evaluation.forces[j] += forceB;
    evaluation.forces[centre] -= forceA + forceB;
}

void addTorsion(const Torsion& torsion, Evaluation& evaluation) {
    const Dihedral dihedral(evaluation.positions, torsion.atoms.data());
    const double argument = torsion.periodicity * dihedral.angle - torsion.phase;
    const double scale = evaluation.add(distinctAtoms(torsion), torsion.k * (1 + std::cos(argument)), torsion.scaled);
    dihedral.addForces(-scale * torsion.k * torsion.periodicity * std::sin(argument), evaluation.forces.data());
}

void addMapTorsion(const MapTorsion& torsion, const MapSpline& spline, Evaluation& evaluation) {
    const Dihedral first(evaluation.positions, &torsion.atoms[0]), second(evaluation.positions, &torsion.atoms[4]);
    const MapSpline::Value map = spline.evaluate(first.angle, second.angle);
    const double scale = evaluation.add(distinctAtoms(torsion), map.energy);
    first.addForces(scale * map.byFirst, evaluation.forces.data());
    second.addForces(scale * map.bySecond, evaluation.forces.data());
}

} // namespace

void addBonded(const Terms& terms, const std::vector<MapSpline>& maps, Evaluation& evaluation) {
    for (const Bond& bond : terms.bonds)
        addBond(bond, evaluation);
    for (const Angle& angle : terms.angles)
        addAngle(angle, evaluation);
    for (const Torsion& torsion : terms.torsions)
        addTorsion(torsion, evaluation);
    for (const MapTorsion& torsion : terms.mapTorsions)
        addMapTorsion(torsion, maps[torsion.map], evaluation);
}

} // namespace PtOpt
