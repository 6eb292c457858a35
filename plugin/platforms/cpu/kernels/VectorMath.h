// Elementary functions of vectors, good to about one part in 10^7.
#pragma once

#include "Simd.h"

namespace PtOpt {

constexpr float PI = 3.14159265f, LOG2_E = 1.44269504f;

/// c0 + c1 x + c2 x^2 + ...
template <class... Rest>
inline Floats polynomial(Floats x, float c0, float c1, Rest... rest) {
    if constexpr (sizeof...(rest) == 0)
        return c0 + c1 * x;
    else
        return c0 + polynomial(x, c1, rest...) * x;
}

/// 2^x for x below 127. It levels off at 2^-60.
inline Floats exp2(Floats x) {
    constexpr float ROUNDER = 3 << 22; // adding it leaves the nearest integer in the lowest bits
    x = max(x, broadcast(-60));
    const Floats shifted = x + ROUNDER, fraction = x - (shifted - ROUNDER);
    // A Chebyshev fit between -1/2 and 1/2.
    const Floats power =
        polynomial(fraction, 1.00000008f, 0.693147188f, 0.240221075f, 0.0555035711f, 0.00967603192f, 0.00133908634f);
    return (Floats)((Words)power + ((Words)shifted << 23));
}

/// The natural logarithm of a positive number.
inline Floats log(Floats x) {
    constexpr unsigned ROOT_HALF = 0x3f3504f3;
    const Ints exponent = (Ints)((Words)x - ROOT_HALF) >> 23;
    const Floats mantissa = (Floats)((Words)x - ((Words)exponent << 23)); // within a factor sqrt(2) of 1
    const Floats z = (mantissa - 1) / (mantissa + 1);
    return toFloats(exponent) * (1 / LOG2_E) + z * polynomial(z * z, 2, 2.f / 3, 2.f / 5, 2.f / 7);
}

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

/// 1/x and 1/sqrt(x).
struct Inverse {
    explicit Inverse(Floats x) : whole(1 / x), root(sqrt(whole)) {}
    Floats whole, root;
};

/// A function's value and its derivative.
struct Sloped {
    Floats value, slope;
};

} // namespace PtOpt
