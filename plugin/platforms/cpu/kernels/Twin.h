#pragma once

#include "Simd.h"

#include <type_traits>

namespace PtOpt {

/// Two vectors that go through the same arithmetic side by side. A pair's terms are one long chain of operations, and
/// a processor cannot look far enough ahead to fill the waits in it with the next pair's.
template <class Lanes>
struct Twin {
    Twin() = default;
    Twin(Lanes a, Lanes b) : first(a), second(b) {}
    // Left to itself, GCC copies the struct in pieces smaller than a vector, and reading it back then stalls.
    Twin(const Twin& other) : first(other.first), second(other.second) {}
    Twin& operator=(const Twin& other) {
        first = other.first;
        second = other.second;
        return *this;
    }

    Lanes first, second;
};

using TwinFloats = Twin<Floats>;

/// Anything that is no Twin stands for both halves of one.
template <class T>
inline T first(T x) {
    return x;
}
template <class T>
inline T second(T x) {
    return x;
}
template <class T>
inline T first(const Twin<T>& x) {
    return x.first;
}
template <class T>
inline T second(const Twin<T>& x) {
    return x.second;
}

template <class T>
inline Twin<T> twin(T first, T second) {
    return {first, second};
}

template <class T>
constexpr bool IS_TWIN = false;
template <class T>
constexpr bool IS_TWIN<Twin<T>> = true;

#define PTOPT_UNARY(name)                                                                                              \
    template <class T>                                                                                                 \
    inline auto name(Twin<T> a) {                                                                                      \
        return twin(name(a.first), name(a.second));                                                                    \
    }
PTOPT_UNARY(abs)
PTOPT_UNARY(bitsOf)
PTOPT_UNARY(inverseRoot)
PTOPT_UNARY(reciprocal)
PTOPT_UNARY(sqrt)
PTOPT_UNARY(toFloats)
#undef PTOPT_UNARY

#define PTOPT_BINARY(name, expression)                                                                                 \
    template <class A, class B, class = std::enable_if_t<IS_TWIN<A> || IS_TWIN<B>>>                                    \
    inline auto name(A a, B b) {                                                                                       \
        const auto half = [](auto x, auto y) { return expression; };                                                   \
        return twin(half(first(a), first(b)), half(second(a), second(b)));                                             \
    }
PTOPT_BINARY(operator+, x + y)
PTOPT_BINARY(operator-, x - y)
PTOPT_BINARY(operator*, (x * y))
PTOPT_BINARY(operator<, x < y)
PTOPT_BINARY(operator>=, x >= y)
PTOPT_BINARY(exponentGap, exponentGap(x, y))
PTOPT_BINARY(max, max(x, y))
PTOPT_BINARY(shiftExponent, shiftExponent(x, y))
PTOPT_BINARY(where, where(x, y))
#undef PTOPT_BINARY

inline void operator+=(TwinFloats& a, TwinFloats b) { a = a + b; }
inline void operator-=(TwinFloats& a, TwinFloats b) { a = a - b; }
inline bool any(Twin<Ints> mask) { return any(mask.first | mask.second); }

/// Adds both halves of a product to a plain vector.
template <class A, class B>
inline void addBoth(Floats& total, A a, B b) {
    total = total + first(a) * first(b) + second(a) * second(b);
}

} // namespace PtOpt
