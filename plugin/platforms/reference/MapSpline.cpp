#include "MapSpline.h"

#include "openmm/internal/CMAPTorsionForceImpl.h"

#include <algorithm>
#include <cmath>

namespace PtOpt {

MapSpline::MapSpline(const Map& map) : size(map.size) {
    OpenMM::CMAPTorsionForceImpl::calcMapDerivatives(size, map.energies, patches);
}

MapSpline::Value MapSpline::evaluate(double first, double second) const {
    if (!std::isfinite(first + second))
        return {NAN, NAN, NAN};
    const double density = size / (2 * M_PI);
    double x = (first < 0 ? first + 2 * M_PI : first) * density,
           y = (second < 0 ? second + 2 * M_PI : second) * density;
    const int column = std::min(static_cast<int>(x), size - 1), row = std::min(static_cast<int>(y), size - 1);
    x -= column;
    y -= row;
    Value result{};
    for (int power = 3; power >= 0; power--) { // Horner's rule in x, over cubics in y
        const double* c = &patches[column + size * row][4 * power];
        result.byFirst = result.byFirst * x + result.energy * density;
        result.energy = result.energy * x + c[0] + y * (c[1] + y * (c[2] + y * c[3]));
        result.bySecond = result.bySecond * x + (c[1] + y * (2 * c[2] + y * 3 * c[3])) * density;
    }
    return result;
}

} // namespace PtOpt
