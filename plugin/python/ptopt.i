// The raw binding. openmm_ptopt.engine.plugin adds units, arrays and documentation.
%module(threads="1") ptopt

%{
#include "SegmentRunner.h"
#include "cpu/InstructionSets.h"
#include "ptopt/FragmentScaledForce.h"
#include "ptopt/ReplicaLangevinIntegrator.h"

#include <algorithm>
#include <stdexcept>

extern "C" void registerPtOptKernelFactories();

template <std::size_t N>
static std::array<int, N> indices(const std::vector<int>& atoms) {
    if (atoms.size() != N)
        throw std::invalid_argument("A term has the wrong number of atoms");
    std::array<int, N> result;
    std::copy(atoms.begin(), atoms.end(), result.begin());
    return result;
}
%}

%import(module="openmm.openmm") "openmm_types.i"
%include "conversions.i"
%include <pybuffer.i>
%pybuffer_mutable_binary(double* array, std::size_t size);

// Only the calls that can take long let other Python threads run: taking the GIL back is not free.
%nothread;
%thread PtOpt::ReplicaLangevinIntegrator::step;
%thread PtOpt::FragmentScaledForce::getEnergies;
%thread PtOpt::SegmentRunner::run;
%feature("compactdefaultargs") PtOpt::SegmentRunner::run; // since our typemaps cannot choose among overloads

void registerPtOptKernelFactories();

%inline %{
void loadCopies(OpenMM::Context& context, double* array, std::size_t size, int copies, bool centred) {
    PtOpt::loadCopies(context, {context, array, size}, copies, centred);
}
std::vector<double> readCopies(OpenMM::Context& context, double* array, std::size_t size, int copies) {
    return PtOpt::readCopies(context, {context, array, size}, copies);
}
%}

namespace PtOpt {

std::vector<std::string> getInstructionSets();
std::string getInstructionSet();

struct Solvent {
    double coulomb, soluteDielectric, solventDielectric, kappa, offset, surfaceFactor, neckScale, neckCutoff;
    bool tanhRescaling, engulfedTerm;
    %extend {
        void setNeckTables(int types, const std::vector<double>& positions, const std::vector<double>& heights) {
            $self->numNeckTypes = types;
            $self->neckPositions = positions;
            $self->neckHeights = heights;
        }
    }
};

enum class RestraintForm { Distance, Torsion, CosineTorsion };

struct Terms {
    int numResidues;
    double dielectricSlope;
    Solvent solvent;
    %extend {
        void addAtom(int residue, double charge, double sigma, double epsilon) {
            $self->atoms.push_back({residue, charge, sigma, epsilon});
        }
        void addException(const std::vector<int>& atoms, double chargeProduct, double sigma, double epsilon) {
            $self->exceptions.push_back({indices<2>(atoms), chargeProduct, sigma, epsilon});
        }
        void addBond(const std::vector<int>& atoms, double length, double k, bool scaled) {
            $self->bonds.push_back({indices<2>(atoms), length, k, scaled});
        }
        void addAngle(const std::vector<int>& atoms, double angle, double k, bool scaled) {
            $self->angles.push_back({indices<3>(atoms), angle, k, scaled});
        }
        void addTorsion(const std::vector<int>& atoms, int periodicity, double phase, double k, bool scaled) {
            $self->torsions.push_back({indices<4>(atoms), periodicity, phase, k, scaled});
        }
        int addMap(int size, const std::vector<double>& energies) {
            $self->maps.push_back({size, energies});
            return $self->maps.size() - 1;
        }
        void addMapTorsion(const std::vector<int>& atoms, int map) {
            $self->mapTorsions.push_back({indices<8>(atoms), map});
        }
        void addBornAtom(double charge, double offsetRadius, double scaledRadius, double alpha, double beta,
                         double gamma, int neckType) {
            $self->bornAtoms.push_back({charge, offsetRadius, scaledRadius, alpha, beta, gamma, neckType});
        }
        void addParameter(const char* name, double defaultValue) { $self->parameters.push_back({name, defaultValue}); }
        // `values` and `parameters` are those of the Settings of k, the target and the width.
        void addRestraint(RestraintForm form, const std::vector<int>& atoms, const std::vector<double>& weights,
                          const std::vector<double>& values, const std::vector<int>& parameters) {
            const auto setting = [&](int i) { return PtOpt::Setting{values.at(i), parameters.at(i)}; };
            $self->restraints.push_back({form, atoms, weights, setting(0), setting(1), setting(2)});
        }
    }
};

enum class MotionForm { Turn, Flip, Screw, Follow };

struct Moves {
    int numKinds;
    %extend {
        int addMotion(MotionForm form, const std::vector<int>& anchors, const std::vector<int>& atoms, double reach,
                      double slide) {
            $self->motions.push_back({form, indices<3>(anchors), atoms, reach, slide});
            return $self->motions.size() - 1;
        }
        void addMove(int kind, const std::vector<int>& motions) { $self->moves.push_back({kind, motions}); }
    }
};

class FragmentScaledForce : public OpenMM::Force {
public:
    FragmentScaledForce(const Terms& terms, int copies);
    int getNumCopies() const;
    int getNumResidues() const;
    int getNumAtomsPerCopy() const;
    void setResidueScales(OpenMM::Context& context, const std::vector<double>& scales);
    std::vector<double> getResidueScales(OpenMM::Context& context) const;
    PtOpt::Energies getEnergies(OpenMM::Context& context) const;
    void setCopyParameters(OpenMM::Context& context, const std::vector<double>& values);
    std::vector<double> getCopyParameters(OpenMM::Context& context) const;
    std::vector<double> getRestraintEnergies(OpenMM::Context& context, const std::vector<double>& sets,
                                             int numSets) const;
    %extend {
        int getNumParameters() const { return $self->getTerms().parameters.size(); }
        std::vector<std::string> getParameterNames() const {
            std::vector<std::string> names;
            for (const PtOpt::Parameter& parameter : $self->getTerms().parameters)
                names.push_back(parameter.name);
            return names;
        }
        static FragmentScaledForce* _downcast(OpenMM::Force* force) {
            return dynamic_cast<PtOpt::FragmentScaledForce*>(force);
        }
    }
};

class ReplicaLangevinIntegrator : public OpenMM::Integrator {
public:
    ReplicaLangevinIntegrator(double temperature, double friction, double stepSize, int copies);
    int getNumCopies() const;
    std::vector<double> getTemperatures() const;
    void setTemperatures(const std::vector<double>& temperatures);
    double getFriction() const;
    void setFriction(double friction);
    std::vector<std::uint64_t> getRandomKeys() const;
    void setRandomKeys(const std::vector<std::uint64_t>& keys);
    void step(int steps);
    %extend {
        static ReplicaLangevinIntegrator* _downcast(OpenMM::Integrator* integrator) {
            return dynamic_cast<PtOpt::ReplicaLangevinIntegrator*>(integrator);
        }
    }
};

class SegmentRunner {
public:
    SegmentRunner(OpenMM::Context& context, FragmentScaledForce* force, bool centred, bool wholeStepVelocities);
    void load(double* array, std::size_t size);
    void setMoves(const Moves& moves);
    std::vector<std::uint64_t> getMoveCounts() const;
    PtOpt::SegmentEnergies run(double* array, std::size_t size, const std::vector<double>& temperatures,
                               const std::vector<std::uint64_t>& keys, const std::vector<double>& scales,
                               double stepSize, int steps, const std::vector<int>& trials = std::vector<int>());
    PtOpt::Energies computeEnergies();
};

} // namespace PtOpt
