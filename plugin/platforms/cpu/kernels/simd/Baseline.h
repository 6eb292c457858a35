// Four lanes: SSE2, NEON, or whatever the compiler makes of plain vector code.
#pragma once

#if defined(__SSE2__)
#include <emmintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

namespace PtOpt {

constexpr int WIDTH = 4;
using Floats = float __attribute__((vector_size(16)));
using Ints = int __attribute__((vector_size(16)));
using Quad = Floats;

#if defined(__SSE2__)
inline Floats sqrt(Floats x) { return _mm_sqrt_ps(x); }
inline Floats min(Floats a, Floats b) { return _mm_min_ps(a, b); }
inline Floats max(Floats a, Floats b) { return _mm_max_ps(a, b); }
inline bool any(Ints mask) { return _mm_movemask_ps((Floats)mask) != 0; }
#elif defined(__aarch64__)
inline Floats sqrt(Floats x) { return vsqrtq_f32(x); }
inline Floats min(Floats a, Floats b) { return vminq_f32(a, b); }
inline Floats max(Floats a, Floats b) { return vmaxq_f32(a, b); }
inline bool any(Ints mask) { return vminvq_s32(mask) != 0; }
#else
inline Floats sqrt(Floats x) {
    return Floats{__builtin_sqrtf(x[0]), __builtin_sqrtf(x[1]), __builtin_sqrtf(x[2]), __builtin_sqrtf(x[3])};
}
inline Floats min(Floats a, Floats b) { return a < b ? a : b; }
inline Floats max(Floats a, Floats b) { return a > b ? a : b; }
inline bool any(Ints mask) { return (mask[0] | mask[1] | mask[2] | mask[3]) != 0; }
#endif

inline Floats reciprocal(Floats x) { return 1 / x; }
inline Floats inverseRoot(Floats x) { return sqrt(x) * (1 / x); } // the two run side by side, and callers want 1/x too

inline Floats interleaveLow(Floats a, Floats b) { return Floats{a[0], b[0], a[1], b[1]}; }
inline Floats interleaveHigh(Floats a, Floats b) { return Floats{a[2], b[2], a[3], b[3]}; }
inline Floats join(const Quad (&quads)[1]) { return quads[0]; }
inline void split(Floats x, Quad (&quads)[1]) { quads[0] = x; }

} // namespace PtOpt
