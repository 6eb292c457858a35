#pragma once

#include "../../reference/MapSpline.h"
#include "Batch.h"
#include "VectorMath.h"

namespace PtOpt {

/// Bonds, angles, torsions, CMAP and exceptions: the terms that are listed one by one.
class BondedTerms {
public:
    explicit BondedTerms(const Terms& terms);
    void add(Frame& frame) const;

private:
    template <int N>
    struct Harmonic : Batch<N> {
        Floats minimum, k;
    };
    struct Exceptions : Batch<2> {
        Floats coulomb, sigmaSquared, fourEpsilon;
    };
    /// All terms on the same four atoms, as one Fourier series.
    struct Torsions : Batch<4> {
        std::vector<Phase> coefficients; ///< of cos(n phi) and sin(n phi), from n = 0
    };
    struct MapTorsions : Batch<8> {
        int maps[WIDTH];
    };

    void packExceptions(const Terms& terms);
    void packTorsions(const Terms& terms);
    void addBonds(Frame& frame) const;
    void addAngles(Frame& frame) const;
    void addExceptions(Frame& frame) const;
    void addTorsions(Frame& frame) const;
    void addMapTorsions(Frame& frame) const;

    std::vector<Harmonic<2>> bonds;
    std::vector<Harmonic<3>> angles;
    std::vector<Exceptions> exceptions;
    std::vector<Torsions> torsions;
    std::vector<MapTorsions> mapTorsions;
    std::vector<MapSpline> splines;
    bool distanceDielectric;
};

} // namespace PtOpt
