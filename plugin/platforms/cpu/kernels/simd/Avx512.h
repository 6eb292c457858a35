#pragma once

#include <immintrin.h>

namespace PtOpt {

constexpr int WIDTH = 16;
using Floats = float __attribute__((vector_size(64)));
using Ints = int __attribute__((vector_size(64)));
using Quad = float __attribute__((vector_size(16)));

// The forms without a mask set off false warnings in GCC 12. With this one they compile to the same instructions.
constexpr __mmask16 ALL = 0xffff;

inline Floats sqrt(Floats x) { return _mm512_maskz_sqrt_ps(ALL, x); }
inline Floats min(Floats a, Floats b) { return _mm512_maskz_min_ps(ALL, a, b); }
inline Floats max(Floats a, Floats b) { return _mm512_maskz_max_ps(ALL, a, b); }
inline bool any(Ints mask) { return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask) != 0; }

// Dividers are no wider than with AVX2, so these take a 14-bit estimate and one step of Newton's method.
inline Floats reciprocal(Floats x) {
    const Floats y = _mm512_maskz_rcp14_ps(ALL, x);
    return y + y * (1 - x * y);
}
inline Floats inverseRoot(Floats x) {
    const Floats y = _mm512_maskz_rsqrt14_ps(ALL, x);
    return y + 0.5f * y * (1 - x * y * y);
}

inline Floats interleaveLow(Floats a, Floats b) { return _mm512_maskz_unpacklo_ps(ALL, a, b); }
inline Floats interleaveHigh(Floats a, Floats b) { return _mm512_maskz_unpackhi_ps(ALL, a, b); }
inline Floats join(const Quad (&quads)[4]) {
    Floats x = _mm512_maskz_broadcast_f32x4(ALL, quads[0]);
    x = _mm512_insertf32x4(x, quads[1], 1);
    x = _mm512_insertf32x4(x, quads[2], 2);
    return _mm512_insertf32x4(x, quads[3], 3);
}
inline void split(Floats x, Quad (&quads)[4]) {
    quads[0] = _mm512_maskz_extractf32x4_ps(0xf, x, 0);
    quads[1] = _mm512_maskz_extractf32x4_ps(0xf, x, 1);
    quads[2] = _mm512_maskz_extractf32x4_ps(0xf, x, 2);
    quads[3] = _mm512_maskz_extractf32x4_ps(0xf, x, 3);
}

} // namespace PtOpt
