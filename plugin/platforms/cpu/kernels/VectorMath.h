// Elementary functions of vectors, good to about one part in 10^7.
#pragma once

#include "Twin.h"

namespace PtOpt {

constexpr float PI = 3.14159265f, LOG2_E = 1.44269504f;
constexpr float ROUNDER = 3 << 22; // adding it leaves the nearest integer in the lowest bits

/// c0 + c1 x + c2 x^2 + ...
template <class Real, class... Rest>
inline Real polynomial(Real x, float c0, float c1, Rest... rest) {
    if constexpr (sizeof...(rest) == 0)
        return c0 + c1 * x;
    else
        return c0 + polynomial(x, c1, rest...) * x;
}

/// 2^x for x below 127. It levels off at 2^-60.
template <class Real>
inline Real exp2(Real x) {
    x = max(x, broadcast(-60));
    const Real shifted = x + ROUNDER, fraction = x - (shifted - ROUNDER);
    // A Chebyshev fit between -1/2 and 1/2.
    const Real power =
        polynomial(fraction, 1.00000008f, 0.693147188f, 0.240221075f, 0.0555035711f, 0.00967603192f, 0.00133908634f);
    return shiftExponent(power, bitsOf(shifted));
}

/// The natural logarithm of a/b, for positive numbers.
template <class Real>
inline Real logRatio(Real a, Real b) {
    const auto exponent = exponentGap(a, b);
    const Real near = shiftExponent(b, exponent); // within a factor 1.5 of a
    const Real z = (a - near) * reciprocal(a + near);
    // A Chebyshev fit of 2 atanh(z).
    return toFloats(exponent) * (1 / LOG2_E) + z * polynomial(z * z, 2, 0.666667134f, 0.399790177f, 0.299556043f);
}

inline Floats log(Floats x) { return logRatio(x, broadcast(1)); }

inline Floats atan2(Floats y, Floats x) {
    const Floats small = min(abs(x), abs(y)), large = max(abs(x), abs(y));
    const Ints upper = small > 0.41421356f * large; // beyond pi/8, measure from pi/4
    const Floats z = select(upper, small - large, small) / select(upper, small + large, large);
    Floats angle = z * polynomial(z * z, 1, -1.f / 3, 1.f / 5, -1.f / 7, 1.f / 9, -1.f / 11, 1.f / 13, -1.f / 15);
    angle += where(upper, broadcast(PI / 4));
    angle = select(abs(y) > abs(x), PI / 2 - angle, angle);
    angle = select(x < 0, PI - angle, angle);
    return select(y < 0, -angle, angle);
}

/// A point on the unit circle.
struct Phase {
    Floats cos, sin;

    /// Adds the angles.
    Phase operator*(const Phase& b) const { return {cos * b.cos - sin * b.sin, sin * b.cos + cos * b.sin}; }
};

/// The angle 2 pi turns, for turns between 0 and 1.
inline Phase phaseOf(Floats turns) {
    const Floats x = (turns - 0.5f) * PI, xx = x * x; // half of the opposite angle
    const Floats cos = polynomial(xx, 1, -1.f / 2, 1.f / 24, -1.f / 720, 1.f / 40320, -1.f / 3628800, 1.f / 479001600);
    const Floats sin = x * polynomial(xx, 1, -1.f / 6, 1.f / 120, -1.f / 5040, 1.f / 362880, -1.f / 39916800);
    return {sin * sin - cos * cos, -2 * sin * cos};
}

/// A function's value and its derivative.
template <class Real>
struct Sloped {
    Real value, slope;
};

} // namespace PtOpt
