#pragma once

#include "ptopt/Moves.h"
#include "ptopt/Terms.h"

#include "openmm/Context.h"
#include "openmm/Force.h"

namespace PtOpt {

/// Energies in kJ/mol. Those of copies and residues are unscaled.
struct Energies {
    std::vector<double> totals;   ///< [copy], including the restraints and other terms that are never scaled
    std::vector<double> residues; ///< [copy * numResidues + residue]
    double scaled = 0;            ///< of all copies together, as it counts in the Context's energy
};

class FragmentScaledForceImpl;

/// The whole force field of a molecule in implicit solvent, for one copy or for many that do not see each other.
///
/// Each term is multiplied by the mean scale of its distinct atoms, an atom's scale being that of its residue. Born
/// radii do not depend on the scales. Atom i of copy c is particle c * atoms + i of the System.
class FragmentScaledForce : public OpenMM::Force {
public:
    explicit FragmentScaledForce(const Terms& terms, int copies = 1);

    const Terms& getTerms() const { return terms; }
    int getNumCopies() const { return copies; }
    int getNumResidues() const { return terms.numResidues; }
    int getNumAtomsPerCopy() const { return static_cast<int>(terms.atoms.size()); }

    /// Scales are laid out as [copy * numResidues + residue]. They are 1 in a new or reinitialized Context.
    void setResidueScales(OpenMM::Context& context, const std::vector<double>& scales);
    std::vector<double> getResidueScales(OpenMM::Context& context) const;
    /// Evaluates the unscaled energies at the Context's positions.
    Energies getEnergies(OpenMM::Context& context) const;
    /// Evaluates nothing: these are from the last time that the Context computed its own energy with this force.
    const Energies& getLastEnergies(OpenMM::Context& context) const;

    /// Values of the restraints' global parameters, as [copy * number of parameters + parameter]. Context::setParameter
    /// gives all copies one value, and whichever was called last holds. The Context has NaN where the copies differ.
    void setCopyParameters(OpenMM::Context& context, const std::vector<double>& values);
    std::vector<double> getCopyParameters(OpenMM::Context& context) const;
    /// Each copy's restraint energy, [copy * numSets + set], if its parameters were those of each set in turn, which
    /// are laid out as [set * number of parameters + parameter]. It reads the positions, and evaluates nothing else.
    std::vector<double> getRestraintEnergies(OpenMM::Context& context, const std::vector<double>& sets,
                                             int numSets) const;

    /// The moves that a Context's copies can try. This force must be all of the System's energy.
    void setMoves(OpenMM::Context& context, const Moves& moves);
    /// Each copy makes its trials, with its own scales and parameters. Velocities must be in step with the positions.
    void tryMoves(OpenMM::Context& context, const Trials& trials);
    /// Of the last trials, by copy, kind and Stage. On a GPU this waits for them, which tryMoves does not.
    std::vector<std::uint64_t> getMoveCounts(OpenMM::Context& context) const;

    bool usesPeriodicBoundaryConditions() const override { return false; }

protected:
    OpenMM::ForceImpl* createImpl() const override;

private:
    FragmentScaledForceImpl& implIn(OpenMM::Context& context) const;

    Terms terms;
    int copies;
};

} // namespace PtOpt
