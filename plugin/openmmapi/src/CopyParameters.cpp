#include "ptopt/internal/CopyParameters.h"

#include "openmm/OpenMMException.h"

#include <algorithm>
#include <cmath>
#include <utility>

using namespace OpenMM;

namespace PtOpt {

CopyParameters::CopyParameters(const std::vector<Parameter>& parameters, int copies) : parameters(parameters) {
    for (const Parameter& parameter : parameters)
        inContext.push_back(parameter.defaultValue);
    for (int copy = 0; copy < copies; copy++)
        values.insert(values.end(), inContext.begin(), inContext.end());
}

bool CopyParameters::set(ContextImpl& context, const std::vector<double>& newValues) {
    if (newValues.size() != values.size())
        throw OpenMMException("FragmentScaledForce: there must be one value for each parameter of each copy");
    if (!std::all_of(newValues.begin(), newValues.end(), [](double value) { return std::isfinite(value); }))
        throw OpenMMException("FragmentScaledForce: parameters must be finite");
    for (std::size_t index = 0; index < parameters.size(); index++) {
        inContext[index] = newValues[index];
        for (std::size_t entry = index; entry < values.size(); entry += parameters.size())
            if (newValues[entry] != newValues[index])
                inContext[index] = NAN;
        context.setParameter(parameters[index].name, inContext[index]);
    }
    return std::exchange(values, newValues) != newValues;
}

bool CopyParameters::follow(const ContextImpl& context) {
    while (places.size() < parameters.size())
        places.push_back(&context.getParameters().at(parameters[places.size()].name));
    std::vector<std::size_t> changed;
    for (std::size_t index = 0; index < parameters.size(); index++) {
        const double value = *places[index];
        if (value == inContext[index] || (std::isnan(value) && std::isnan(inContext[index])))
            continue;
        if (!std::isfinite(value))
            throw OpenMMException("FragmentScaledForce: the parameter " + parameters[index].name +
                                  " is not finite. A State or checkpoint does not hold values that differ between the "
                                  "copies: call setCopyParameters again");
        changed.push_back(index);
    }
    for (std::size_t index : changed) {
        inContext[index] = *places[index];
        for (std::size_t entry = index; entry < values.size(); entry += parameters.size())
            values[entry] = inContext[index];
    }
    return !changed.empty();
}

} // namespace PtOpt
