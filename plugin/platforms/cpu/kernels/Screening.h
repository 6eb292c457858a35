// What one atom adds to another's Born integral. A slope here is the derivative by r, divided by r.
#pragma once

#include "VectorMath.h"

namespace PtOpt {

struct Distance {
    explicit Distance(Floats squared) : inverse(squared), r(squared * inverse.root) {}
    Inverse inverse;
    Floats r;
};

/// A screening sphere of radius s.
struct Sphere {
    Floats squared, cubed;
};

// Away from the atom, a sphere's integral is s^3/r^4 times the sum of k/(2k+1) (s/r)^(2k-2) over k >= 1. The
// polynomials are Chebyshev fits of that series and of its derivative, for r of at least SERIES_REACH times s.
constexpr double SERIES_REACH = 2.8285;

/// The integral times r^4.
inline Floats seriesValue(const Sphere& sphere, Floats inverseSquare) {
    return sphere.cubed *
           polynomial(sphere.squared * inverseSquare, 0.333332201f, 0.400288619f, 0.417273499f, 0.581344794f);
}

/// The slope times -r^6.
inline Floats seriesSlope(const Sphere& sphere, Floats inverseSquare) {
    return sphere.cubed * polynomial(sphere.squared * inverseSquare, 1.33331912f, 2.403623f, 3.28724243f, 6.14172235f);
}

inline Sloped distantSphere(const Sphere& sphere, Floats inverseSquare) {
    const Floats fourth = inverseSquare * inverseSquare;
    return {seriesValue(sphere, inverseSquare) * fourth,
            seriesSlope(sphere, inverseSquare) * -(fourth * inverseSquare)};
}

/// The integral of a sphere of radius s at any distance from an atom.
inline Sloped anySphere(Floats offsetRadius, Floats s, const Distance& distance, bool engulfedTerm) {
    const Floats r = distance.r, lower = max(offsetRadius, abs(r - s)), upper = r + s;
    const Floats l = 1 / lower, u = 1 / upper, ratio = s * s * distance.inverse.whole;
    const Floats squares = 0.125f * (u * u - l * l), logarithm = 0.25f * distance.inverse.root * log(lower * u);
    Floats value = 0.5f * (l - u) + (r - r * ratio) * squares + logarithm;
    Floats slope = (1 + ratio) * squares - logarithm * distance.inverse.root;
    if (const Ints engulfed = s - r > offsetRadius; __builtin_expect(any(engulfed), false)) {
        if (engulfedTerm)
            value += where(engulfed, 1 / offsetRadius - l);
        else
            slope += where(engulfed, l * l);
    }
    const Ints reaches = upper >= offsetRadius;
    return {where(reaches, value), where(reaches, slope * distance.inverse.root)};
}

struct Neck {
    Floats position, height;
};

inline void addNeck(Sloped& integral, const Neck& neck, const Distance& distance, Ints inReach) {
    const Floats x = where(inReach, distance.r - neck.position), square = x * x, fourth = square * square;
    const Floats inverse = 1 / (1 + square * (100 + 3e5f * fourth)), value = where(inReach, neck.height) * inverse;
    integral.value += value;
    integral.slope -= (x * distance.inverse.root * (200 + 1.8e6f * fourth)) * (value * inverse);
}

} // namespace PtOpt
