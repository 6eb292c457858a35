// What one atom adds to another's Born integral. A slope here is -1/r times the derivative by r.
#pragma once

#include "VectorMath.h"

namespace PtOpt {

struct Distance {
    explicit Distance(TwinFloats squared)
        : r(sqrt(squared)), inverseSquare(reciprocal(squared)), inverse(r * inverseSquare) {}
    TwinFloats r, inverseSquare, inverse;
};

using Integral = Sloped<TwinFloats>;

/// Powers of the radius s of screening spheres, which are a row's or a block's.
template <class Real>
struct Sphere {
    Real squared, cubed;
};

// Away from the atom, a sphere's integral is s^3/r^4 times the sum of k/(2k+1) (s/r)^(2k-2) over k >= 1. Each of these
// types has Chebyshev fits of that series and of the slope's, good to 6 in 10^6 where r is at least REACH times s.

struct LongSeries {
    static constexpr double REACH = 2.2361;
    static TwinFloats value(TwinFloats x) {
        return polynomial(x, 0.333333832f, 0.399875722f, 0.43343724f, 0.379479513f, 0.788244459f);
    }
    static TwinFloats slope(TwinFloats x) {
        return polynomial(x, 1.33334092f, 2.3981128f, 3.50224973f, 3.46697109f, 10.4031668f);
    }
};

struct ShortSeries {
    static constexpr double REACH = 6;
    static TwinFloats value(TwinFloats x) { return polynomial(x, 0.333333644f, 0.399798928f, 0.447699284f); }
    static TwinFloats slope(TwinFloats x) { return polynomial(x, 1.33333647f, 2.39797241f, 3.6211046f); }
};

/// The integral times r^4.
template <class Series, class Real>
inline TwinFloats seriesValue(const Sphere<Real>& sphere, TwinFloats inverseSquare) {
    return sphere.cubed * Series::value(sphere.squared * inverseSquare);
}

/// The slope times r^6.
template <class Series, class Real>
inline TwinFloats seriesSlope(const Sphere<Real>& sphere, TwinFloats inverseSquare) {
    return sphere.cubed * Series::slope(sphere.squared * inverseSquare);
}

template <class Real>
inline Integral separateSphere(const Sphere<Real>& sphere, TwinFloats inverseSquare) {
    const TwinFloats x = sphere.squared * inverseSquare, leading = sphere.cubed * (inverseSquare * inverseSquare);
    return {leading * LongSeries::value(x), leading * inverseSquare * LongSeries::slope(x)};
}

/// The integral of a sphere of radius s at any distance from an atom.
template <class A, class B>
inline Integral anySphere(A offsetRadius, B s, const Distance& distance, bool engulfedTerm) {
    const TwinFloats r = distance.r, lower = max(offsetRadius, abs(r - s)), upper = r + s;
    const TwinFloats both = reciprocal(lower * upper), l = upper * both, u = lower * both,
                     ratio = s * s * distance.inverseSquare;
    const TwinFloats squares = 0.125f * (u * u - l * l), logarithm = 0.25f * distance.inverse * logRatio(lower, upper);
    TwinFloats value = 0.5f * (l - u) + (r - r * ratio) * squares + logarithm;
    TwinFloats slope = logarithm * distance.inverse - (1.f + ratio) * squares;
    if (const Twin<Ints> engulfed = offsetRadius < s - r; __builtin_expect(any(engulfed), false)) {
        if (engulfedTerm)
            value += where(engulfed, reciprocal(offsetRadius) - l);
        else
            slope -= where(engulfed, l * l);
    }
    const Twin<Ints> reaches = upper >= offsetRadius;
    return {where(reaches, value), where(reaches, slope * distance.inverse)};
}

struct Neck {
    Floats position, height;
};

inline void addNeck(Integral& integral, const Neck& first, const Neck& second, const Distance& distance,
                    Twin<Ints> inReach) {
    const TwinFloats x = where(inReach, distance.r - twin(first.position, second.position)), square = x * x,
                     fourth = square * square;
    const TwinFloats inverse = reciprocal(1.f + square * (100.f + 3e5f * fourth)),
                     value = where(inReach, twin(first.height, second.height)) * inverse;
    integral.value += value;
    integral.slope += (x * distance.inverse * (200.f + 1.8e6f * fourth)) * (value * inverse);
}

} // namespace PtOpt
