// Restraints, umbrella windows and guides are all terms of this kind. They are never scaled, and count in no residue.
#pragma once

#include <string>
#include <vector>

namespace PtOpt {

/// A global parameter of the Context, for which each copy may have a value of its own.
struct Parameter {
    std::string name;
    double defaultValue;
};

/// A number, unless it has the index of a Parameter.
struct Setting {
    double value;
    int parameter = -1;

    bool isFixed() const { return parameter < 0; }
    double given(const double* parameters) const { return isFixed() ? value : parameters[parameter]; }
};

/// What a restraint's settings come to in one copy.
struct Well {
    double k, target, width;
};

/// With d = x - target, which for a torsion goes the shorter way round the circle:
enum class RestraintForm {
    Distance,     ///< k/2 max(0, |d| - width)^2, where x is the length of the weighted sum of the atoms' positions
    Torsion,      ///< the same, where x is the torsion angle of four atoms
    CosineTorsion ///< k (1 - cos d)
};

struct Restraint {
    RestraintForm form;
    std::vector<int> atoms;
    /// Of a distance's atoms, with the sum 0: 1 and -1 for a pair, or plus and minus the shares in two centres of mass.
    std::vector<double> weights;
    Setting k, target, width;

    Well well(const double* parameters) const {
        return {k.given(parameters), target.given(parameters), width.given(parameters)};
    }
};

} // namespace PtOpt
