#pragma once

#include "ptopt/Restraints.h"

#include "openmm/internal/ContextImpl.h"

namespace PtOpt {

/// Each copy's values of the restraints' parameters in one Context.
///
/// A number in the Context holds for all copies. Where the copies differ, the Context has NaN instead, so that any
/// number that it is given later shows as a change. Thus whichever was set last holds.
class CopyParameters {
public:
    CopyParameters(const std::vector<Parameter>& parameters, int copies);

    /// [copy * number of parameters + parameter]
    const std::vector<double>& getValues() const { return values; }
    /// These two return whether a value has changed.
    bool set(OpenMM::ContextImpl& context, const std::vector<double>& newValues);
    bool follow(const OpenMM::ContextImpl& context);

private:
    const std::vector<Parameter>& parameters;
    std::vector<double> values;
    std::vector<double> inContext;     // as last seen
    std::vector<const double*> places; // in the Context's map, which would be slow to search in every step
};

} // namespace PtOpt
