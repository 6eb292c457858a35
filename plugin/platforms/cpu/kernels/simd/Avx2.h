#pragma once

#include <immintrin.h>

namespace PtOpt {

constexpr int WIDTH = 8;
using Floats = float __attribute__((vector_size(32)));
using Ints = int __attribute__((vector_size(32)));
using Quad = float __attribute__((vector_size(16)));

inline Floats sqrt(Floats x) { return _mm256_sqrt_ps(x); }
inline Floats min(Floats a, Floats b) { return _mm256_min_ps(a, b); }
inline Floats max(Floats a, Floats b) { return _mm256_max_ps(a, b); }
inline bool any(Ints mask) { return _mm256_movemask_ps((Floats)mask) != 0; }

inline Floats reciprocal(Floats x) { return 1 / x; }
inline Floats inverseRoot(Floats x) { return sqrt(x) * (1 / x); } // the two run side by side, and callers want 1/x too

inline Floats interleaveLow(Floats a, Floats b) { return _mm256_unpacklo_ps(a, b); }
inline Floats interleaveHigh(Floats a, Floats b) { return _mm256_unpackhi_ps(a, b); }
inline Floats join(const Quad (&quads)[2]) { return _mm256_set_m128(quads[1], quads[0]); }
inline void split(Floats x, Quad (&quads)[2]) {
    quads[0] = _mm256_castps256_ps128(x);
    quads[1] = _mm256_extractf128_ps(x, 1);
}

} // namespace PtOpt
