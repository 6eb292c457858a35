// The random numbers of the integrator and of the moves, which are the same streams on every platform.
#pragma once

#include "openmm/Vec3.h"

#include <array>
#include <cmath>
#include <cstdint>

namespace PtOpt {

/// Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, SC11), which turns the counter x into random bits.
/// The upper half of its key is zero. Word is a 32-bit unsigned integer or a vector of them.
template <class Word>
static inline void threefry(Word (&x)[4], std::uint64_t key) {
    constexpr int rotations[8][2] = {{10, 26}, {11, 21}, {13, 27}, {23, 5}, {6, 20}, {17, 11}, {25, 10}, {18, 20}};
    const auto low = static_cast<std::uint32_t>(key), high = static_cast<std::uint32_t>(key >> 32);
    const std::uint32_t schedule[5] = {low, high, 0, 0, 0x1BD11BDA ^ low ^ high};
    x[0] += low;
    x[1] += high;
#pragma GCC unroll 20
    for (std::uint32_t round = 0; round < 20; round++) {
        Word &a = x[round % 2 ? 3 : 1], &b = x[round % 2 ? 1 : 3];
        const int* bits = rotations[round % 8];
        x[0] += a;
        a = (a << bits[0] | a >> (32 - bits[0])) ^ x[0];
        x[2] += b;
        b = (b << bits[1] | b >> (32 - bits[1])) ^ x[2];
        if (round % 4 == 3) {
            const std::uint32_t injection = round / 4 + 1;
            x[0] += schedule[injection % 5];
            x[1] += schedule[(injection + 1) % 5];
            x[2] += schedule[(injection + 2) % 5];
            x[3] += schedule[(injection + 3) % 5] + injection;
        }
    }
}

/// Inside (0, 1), and exact in single precision.
static inline double toUnit(std::uint32_t word) { return ((word >> 9) + 0.5) / (1 << 23); }

using Words4 = std::array<std::uint32_t, 4>;

/// Random bits for one part of a Monte Carlo trial. The last word of the counter keeps them apart from the noise.
static inline Words4 trialWords(std::uint64_t key, std::uint32_t trial, std::uint32_t part) {
    std::uint32_t words[4] = {part, trial, 0, 1};
    threefry(words, key);
    return {words[0], words[1], words[2], words[3]};
}

/// Three standard normal numbers, by the Box-Muller method, for an atom (counted within its copy) at a step.
static inline OpenMM::Vec3 normalNoise(std::uint64_t key, std::uint64_t step, std::uint32_t atom) {
    std::uint32_t words[4] = {atom, static_cast<std::uint32_t>(step), static_cast<std::uint32_t>(step >> 32), 0};
    threefry(words, key);
    double u[4];
    for (int i = 0; i < 4; i++)
        u[i] = toUnit(words[i]);
    const double first = std::sqrt(-2 * std::log(u[0])), second = std::sqrt(-2 * std::log(u[2]));
    return {first * std::cos(2 * M_PI * u[1]), first * std::sin(2 * M_PI * u[1]), second * std::cos(2 * M_PI * u[3])};
}

} // namespace PtOpt
