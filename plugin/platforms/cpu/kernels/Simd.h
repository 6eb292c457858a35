// The vector types of the kernels, which are those of GCC and Clang and so have the usual operators.
//
// An instruction set supplies the types and a few primitives. A Quad is four floats; join and split convert between a
// vector and its Quads, and interleaveLow and interleaveHigh work within each Quad.
#pragma once

#if defined(__AVX512F__)
#include "simd/Avx512.h"
#elif defined(__AVX2__)
#include "simd/Avx2.h"
#else
#include "simd/Baseline.h"
#endif

namespace PtOpt {

using Words = unsigned __attribute__((vector_size(sizeof(Floats))));
using Doubles = double __attribute__((vector_size(sizeof(Floats))));

/// The number of vectors that hold so many lanes.
constexpr int vectorsFor(int lanes, int width = WIDTH) { return (lanes + width - 1) / width; }

inline Floats broadcast(float value) { return value - Floats{}; }
inline Floats select(Ints mask, Floats yes, Floats no) { return mask ? yes : no; }
/// Zero outside the mask, even where the value is infinite or NaN.
inline Floats where(Ints mask, Floats value) { return (Floats)(mask & (Ints)value); }
inline Floats abs(Floats x) { return (Floats)((Ints)x & 0x7fffffff); }
inline Floats toFloats(Ints x) { return __builtin_convertvector(x, Floats); }
inline Ints bitsOf(Floats x) { return (Ints)x; }
/// x 2^n, of which only the lowest nine bits of n count.
inline Floats shiftExponent(Floats x, Ints n) { return (Floats)((Words)x + ((Words)n << 23)); }
/// log2(a/b) to within 0.59, from the bits alone.
inline Ints exponentGap(Floats a, Floats b) { return (Ints)((Words)a - (Words)b + (1 << 22)) >> 23; }

/// Transposes each 4 x 4 block.
inline void transpose(Floats (&v)[4]) {
    const Floats a = interleaveLow(v[0], v[2]), b = interleaveHigh(v[0], v[2]);
    const Floats c = interleaveLow(v[1], v[3]), d = interleaveHigh(v[1], v[3]);
    v[0] = interleaveLow(a, c);
    v[1] = interleaveHigh(a, c);
    v[2] = interleaveLow(b, d);
    v[3] = interleaveHigh(b, d);
}

inline Quad sumQuads(Floats x) {
    Quad quads[WIDTH / 4];
    split(x, quads);
    for (int i = 1; i < WIDTH / 4; i++)
        quads[0] += quads[i];
    return quads[0];
}

inline float sum(Floats x) {
    const Quad quad = sumQuads(x);
    return (quad[0] + quad[2]) + (quad[1] + quad[3]);
}

template <class Lanes>
struct Triple {
    Lanes x, y, z;

    Triple operator+(const Triple& b) const { return {x + b.x, y + b.y, z + b.z}; }
    Triple operator-(const Triple& b) const { return {x - b.x, y - b.y, z - b.z}; }
    Triple operator-() const { return {-x, -y, -z}; }
    Triple operator*(Lanes factor) const { return {x * factor, y * factor, z * factor}; }
    void operator+=(const Triple& b) { *this = *this + b; }
    void operator-=(const Triple& b) { *this = *this - b; }
    Lanes dot(const Triple& b) const { return x * b.x + y * b.y + z * b.z; }
    Triple cross(const Triple& b) const { return {y * b.z - z * b.y, z * b.x - x * b.z, x * b.y - y * b.x}; }
};

using Vectors = Triple<Floats>;

/// The sums of the lanes of x, y, z and w.
inline Quad sum(const Vectors& v, Floats w) {
    const Floats xz = interleaveLow(v.x, v.z) + interleaveHigh(v.x, v.z);
    const Floats yw = interleaveLow(v.y, w) + interleaveHigh(v.y, w);
    return sumQuads(interleaveLow(xz, yw) + interleaveHigh(xz, yw));
}

/// A Quad in each lane.
struct Quads {
    Vectors xyz;
    Floats w;
};

inline Quads gather(const Quad* table, const int (&indices)[WIDTH]) {
    Floats v[4];
    for (int k = 0; k < 4; k++) {
        Quad quads[WIDTH / 4];
        for (int part = 0; part < WIDTH / 4; part++)
            quads[part] = table[indices[4 * part + k]];
        v[k] = join(quads);
    }
    transpose(v);
    return {{v[0], v[1], v[2]}, v[3]};
}

/// An index may occur more than once.
inline void scatterAdd(Quad* table, const int (&indices)[WIDTH], const Quads& values) {
    Floats v[4] = {values.xyz.x, values.xyz.y, values.xyz.z, values.w};
    transpose(v);
    for (int k = 0; k < 4; k++) {
        Quad quads[WIDTH / 4];
        split(v[k], quads);
        for (int part = 0; part < WIDTH / 4; part++)
            table[indices[4 * part + k]] += quads[part];
    }
}

/// While it exists, numbers too small to matter are zero. Many x86 processors take a hundred cycles over each of them.
class FlushDenormals {
#if defined(__SSE2__)
public:
    FlushDenormals() { _mm_setcsr(saved | 0x8040); }
    ~FlushDenormals() { _mm_setcsr(saved); }

private:
    const unsigned saved = _mm_getcsr();
#endif
};

} // namespace PtOpt
