#include "BondedTerms.h"

#include "Dihedrals.h"

#include <cmath>
#include <map>

namespace PtOpt {

BondedTerms::BondedTerms(const Terms& terms)
    : splines(terms.maps.begin(), terms.maps.end()), distanceDielectric(terms.dielectricSlope > 0) {
    bonds = deal<Harmonic<2>>(terms.bonds, [](auto& batch, int lane, const Bond& bond, bool used) {
        batch.setLane(lane, bond.atoms, bond.scaled, used);
        batch.minimum[lane] = bond.length;
        batch.k[lane] = bond.k;
    });
    angles = deal<Harmonic<3>>(terms.angles, [](auto& batch, int lane, const Angle& angle, bool used) {
        batch.setLane(lane, angle.atoms, angle.scaled, used);
        batch.minimum[lane] = angle.angle;
        batch.k[lane] = angle.k;
    });
    mapTorsions = deal<MapTorsions>(terms.mapTorsions, [](auto& batch, int lane, const MapTorsion& term, bool used) {
        batch.setLane(lane, term.atoms, true, used);
        batch.maps[lane] = term.map;
    });
    packExceptions(terms);
    packTorsions(terms);
}

void BondedTerms::packExceptions(const Terms& terms) {
    std::vector<Exception> active;
    for (const Exception& exception : terms.exceptions)
        if (exception.chargeProduct != 0 || exception.epsilon != 0)
            active.push_back(exception);
    const double coulomb = COULOMB / (distanceDielectric ? terms.dielectricSlope : 1);
    exceptions = deal<Exceptions>(active, [&](auto& batch, int lane, const Exception& exception, bool used) {
        batch.setLane(lane, exception.atoms, true, used);
        batch.coulomb[lane] = coulomb * exception.chargeProduct;
        batch.sigmaSquared[lane] = exception.sigma * exception.sigma;
        batch.fourEpsilon[lane] = 4 * exception.epsilon;
    });
}

void BondedTerms::packTorsions(const Terms& terms) {
    std::map<std::pair<std::array<int, 4>, bool>, std::vector<Torsion>> byAtoms;
    for (const Torsion& torsion : terms.torsions)
        if (torsion.k != 0)
            byAtoms[{torsion.atoms, torsion.scaled}].push_back(torsion);
    std::vector<std::vector<Torsion>> series;
    for (const auto& entry : byAtoms)
        series.push_back(entry.second);
    torsions = deal<Torsions>(series, [](auto& batch, int lane, const std::vector<Torsion>& parts, bool used) {
        batch.setLane(lane, parts[0].atoms, parts[0].scaled, used);
        for (const Torsion& part : parts) {
            batch.coefficients.resize(std::max<std::size_t>(batch.coefficients.size(), part.periodicity + 1));
            batch.coefficients[0].cos[lane] += part.k;
            batch.coefficients[part.periodicity].cos[lane] += part.k * std::cos(part.phase);
            batch.coefficients[part.periodicity].sin[lane] += part.k * std::sin(part.phase);
        }
    });
}

void BondedTerms::add(Frame& frame) const {
    addBonds(frame);
    addAngles(frame);
    addExceptions(frame);
    addTorsions(frame);
    addMapTorsions(frame);
}

void BondedTerms::addBonds(Frame& frame) const {
    for (const Harmonic<2>& batch : bonds) {
        Vectors p[2];
        const Floats scale = batch.load(frame, p);
        // Bonds are so stiff that the rounding of the positions would be the largest error in the forces.
        const Quad* residuals = frame.residuals.data();
        const Vectors d =
            (p[1] - p[0]) + (gather(residuals, batch.atoms[1]).xyz - gather(residuals, batch.atoms[0]).xyz);
        const Floats r = sqrt(d.dot(d)), stretch = r - batch.minimum;
        const Vectors force = d * where(r != 0, scale * batch.k * stretch / r);
        batch.store(frame, {force, -force}, 0.5f * batch.k * stretch * stretch);
    }
}

void BondedTerms::addAngles(Frame& frame) const {
    for (const Harmonic<3>& batch : angles) {
        Vectors p[3];
        const Floats scale = batch.load(frame, p);
        const Vectors a = p[0] - p[1], b = p[2] - p[1], normal = a.cross(b);
        const Floats area = sqrt(normal.dot(normal)), bend = atan2(area, a.dot(b)) - batch.minimum;
        const Floats factor = scale * batch.k * bend / max(area, broadcast(1e-6f));
        const Vectors forceA = normal.cross(a) * (factor / a.dot(a)), forceB = b.cross(normal) * (factor / b.dot(b));
        batch.store(frame, {forceA, -forceA - forceB, forceB}, 0.5f * batch.k * bend * bend);
    }
}

void BondedTerms::addExceptions(Frame& frame) const {
    for (const Exceptions& batch : exceptions) {
        Vectors p[2];
        const Floats scale = batch.load(frame, p);
        const Vectors d = p[1] - p[0];
        const Floats inverseSquare = reciprocal(d.dot(d));
        const Floats coulomb = batch.coulomb * (distanceDielectric ? inverseSquare : sqrt(inverseSquare));
        const Floats square = batch.sigmaSquared * inverseSquare, sixth = square * square * square;
        const Floats dispersion = batch.fourEpsilon * sixth;
        const Floats virial = (distanceDielectric ? 2 * coulomb : coulomb) + dispersion * (12 * sixth - 6);
        const Vectors force = d * (scale * virial * inverseSquare);
        batch.store(frame, {-force, force}, coulomb + dispersion * (sixth - 1));
    }
}

[[gnu::flatten]] void BondedTerms::addTorsions(Frame& frame) const {
    for (const Torsions& batch : torsions) {
        Vectors p[4], forces[4];
        const Floats scale = batch.load(frame, p);
        const Dihedrals dihedrals(p);
        Floats energy = batch.coefficients[0].cos, slope{};
        Phase multiple = dihedrals.phase;
        for (int n = 1; n < static_cast<int>(batch.coefficients.size()); n++) {
            const Phase& c = batch.coefficients[n];
            energy += c.cos * multiple.cos + c.sin * multiple.sin;
            slope += static_cast<float>(n) * (c.sin * multiple.cos - c.cos * multiple.sin);
            multiple = multiple * dihedrals.phase;
        }
        dihedrals.getForces(scale * slope, forces);
        batch.store(frame, forces, energy);
    }
}

void BondedTerms::addMapTorsions(Frame& frame) const {
    for (const MapTorsions& batch : mapTorsions) {
        Vectors p[8], forces[8];
        const Floats scale = batch.load(frame, p);
        const Dihedrals first(p), second(p + 4);
        const Floats phi = atan2(first.phase.sin, first.phase.cos), psi = atan2(second.phase.sin, second.phase.cos);
        Floats energy{}, byPhi{}, byPsi{};
        for (int lane = 0; lane < WIDTH; lane++) {
            const MapSpline::Value value = splines[batch.maps[lane]].evaluate(phi[lane], psi[lane]);
            energy[lane] = value.energy;
            byPhi[lane] = value.byFirst;
            byPsi[lane] = value.bySecond;
        }
        first.getForces(scale * byPhi, forces);
        second.getForces(scale * byPsi, forces + 4);
        batch.store(frame, forces, energy);
    }
}

} // namespace PtOpt
