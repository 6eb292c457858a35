#pragma once

#include "ptopt/Terms.h"

namespace PtOpt {

/// The bicubic spline that CMAPTorsionForce lays through a map.
class MapSpline {
public:
    struct Value {
        double energy, byFirst, bySecond;
    };

    explicit MapSpline(const Map& map);
    /// The energy and its derivatives at two angles between -pi and pi.
    Value evaluate(double first, double second) const;

private:
    int size;
    std::vector<std::vector<double>> patches; // 16 coefficients for each cell
};

} // namespace PtOpt
