#include "Archive.h"

#include "ptopt/FragmentScaledForce.h"

#include "openmm/serialization/SerializationProxy.h"

using namespace OpenMM;

namespace PtOpt {
namespace {

struct Record {
    Terms terms;
    int copies = 0, forceGroup = 0;
    std::string name;
};

template <class Archive, class Term>
void atoms(Archive& archive, Term& term) {
    for (std::size_t i = 0; i < term.atoms.size(); i++)
        archive("p" + std::to_string(i + 1), term.atoms[i]);
}

template <class Archive>
void bondedFields(Archive& archive, Terms& terms) {
    archive.list("Bond", terms.bonds, [](Archive item, Bond& bond) {
        atoms(item, bond);
        item("length", bond.length);
        item("k", bond.k);
        item("scaled", bond.scaled);
    });
    archive.list("Angle", terms.angles, [](Archive item, Angle& angle) {
        atoms(item, angle);
        item("angle", angle.angle);
        item("k", angle.k);
        item("scaled", angle.scaled);
    });
    archive.list("Torsion", terms.torsions, [](Archive item, Torsion& torsion) {
        atoms(item, torsion);
        item("periodicity", torsion.periodicity);
        item("phase", torsion.phase);
        item("k", torsion.k);
        item("scaled", torsion.scaled);
    });
    archive.list("Map", terms.maps, [](Archive item, Map& map) {
        item("size", map.size);
        numbers(item, "Point", map.energies);
    });
    archive.list("MapTorsion", terms.mapTorsions, [](Archive item, MapTorsion& torsion) {
        atoms(item, torsion);
        item("map", torsion.map);
    });
}

template <class Archive>
void solventFields(Archive archive, Terms& terms) {
    Solvent& solvent = terms.solvent;
    archive("coulomb", solvent.coulomb);
    archive("soluteDielectric", solvent.soluteDielectric);
    archive("solventDielectric", solvent.solventDielectric);
    archive("kappa", solvent.kappa);
    archive("offset", solvent.offset);
    archive("surfaceFactor", solvent.surfaceFactor);
    archive("tanhRescaling", solvent.tanhRescaling);
    archive("engulfedTerm", solvent.engulfedTerm);
    archive("neckScale", solvent.neckScale);
    archive("neckCutoff", solvent.neckCutoff);
    archive("numNeckTypes", solvent.numNeckTypes);
    numbers(archive, "NeckPosition", solvent.neckPositions);
    numbers(archive, "NeckHeight", solvent.neckHeights);
    archive.list("Atom", terms.bornAtoms, [](Archive item, BornAtom& atom) {
        item("charge", atom.charge);
        item("offsetRadius", atom.offsetRadius);
        item("scaledRadius", atom.scaledRadius);
        item("alpha", atom.alpha);
        item("beta", atom.beta);
        item("gamma", atom.gamma);
        item("neckType", atom.neckType);
    });
}

template <class Archive>
void settingFields(Archive& archive, const std::string& name, Setting& setting) {
    archive(name, setting.value);
    archive(name + "Parameter", setting.parameter);
}

template <class Archive>
void restraintFields(Archive& archive, Terms& terms) {
    archive.list("Parameter", terms.parameters, [](Archive item, Parameter& parameter) {
        item("name", parameter.name);
        item("default", parameter.defaultValue);
    });
    archive.list("Restraint", terms.restraints, [](Archive item, Restraint& restraint) {
        int form = static_cast<int>(restraint.form);
        item("form", form);
        restraint.form = static_cast<RestraintForm>(form);
        settingFields(item, "k", restraint.k);
        settingFields(item, "target", restraint.target);
        settingFields(item, "width", restraint.width);
        numbers(item, "Atom", restraint.atoms);
        numbers(item, "Weight", restraint.weights);
    });
}

template <class Archive>
void fields(Archive archive, Record& record) {
    Terms& terms = record.terms;
    const int format = version(archive, 2);
    archive("name", record.name);
    archive("forceGroup", record.forceGroup);
    archive("copies", record.copies);
    archive("residues", terms.numResidues);
    archive("dielectricSlope", terms.dielectricSlope);
    archive.list("Atom", terms.atoms, [](Archive item, Atom& atom) {
        item("residue", atom.residue);
        item("charge", atom.charge);
        item("sigma", atom.sigma);
        item("epsilon", atom.epsilon);
    });
    archive.list("Exception", terms.exceptions, [](Archive item, Exception& exception) {
        atoms(item, exception);
        item("chargeProduct", exception.chargeProduct);
        item("sigma", exception.sigma);
        item("epsilon", exception.epsilon);
    });
    bondedFields(archive, terms);
    solventFields(archive.child("Solvent"), terms);
    if (format >= 2)
        restraintFields(archive, terms);
}

class Proxy : public SerializationProxy {
public:
    Proxy() : SerializationProxy("FragmentScaledForce") { registerProxy(typeid(FragmentScaledForce), this); }

    void serialize(const void* object, SerializationNode& node) const override {
        const auto& force = *static_cast<const FragmentScaledForce*>(object);
        Record record{force.getTerms(), force.getNumCopies(), force.getForceGroup(), force.getName()};
        fields(Writer(node), record);
    }

    void* deserialize(const SerializationNode& node) const override {
        Record record;
        fields(Reader(node), record);
        FragmentScaledForce force(record.terms, record.copies);
        force.setForceGroup(record.forceGroup);
        force.setName(record.name);
        return new FragmentScaledForce(force);
    }
};

const Proxy proxy;

} // namespace
} // namespace PtOpt
