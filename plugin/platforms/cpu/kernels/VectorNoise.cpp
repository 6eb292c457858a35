// normalNoise for a vector of atoms at a time, in single precision.
#include "VectorMath.h"
#include "VectorRoutines.h"

#include "ptopt/Noise.h"

namespace PtOpt {

void drawVectorNoise(std::uint64_t key, std::uint64_t step, std::vector<OpenMM::Vec3>& noise) {
    Words lanes{};
    for (int lane = 0; lane < WIDTH; lane++)
        lanes[lane] = lane;
    for (std::uint32_t first = 0; first < noise.size(); first += WIDTH) {
        Words words[4] = {first + lanes, Words{} + static_cast<std::uint32_t>(step),
                          Words{} + static_cast<std::uint32_t>(step >> 32), Words{}};
        threefry(words, key);
        Floats u[4];
        for (int i = 0; i < 4; i++)
            u[i] = (toFloats((Ints)(words[i] >> 9)) + 0.5f) * (1.f / (1 << 23));
        const Floats radius = sqrt(-2 * log(u[0]));
        const Phase phase = phaseOf(u[1]);
        const Vectors normal{radius * phase.cos, radius * phase.sin, sqrt(-2 * log(u[2])) * phaseOf(u[3]).cos};
        for (std::size_t lane = 0; lane < WIDTH && first + lane < noise.size(); lane++)
            noise[first + lane] = {normal.x[lane], normal.y[lane], normal.z[lane]};
    }
}

} // namespace PtOpt
