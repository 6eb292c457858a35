#include "ConstraintTables.h"

#include "HostLayout.h"

#include "openmm/internal/ContextImpl.h"

#include <algorithm>
#include <map>
#include <set>

using namespace OpenMM;

namespace PtOpt {
namespace {

/// For each atom, the atoms that it is constrained to, with the squared lengths.
using Links = std::vector<std::map<int, double>>;

Links findLinks(const System& system) {
    Links links(system.getNumParticles());
    for (int index = 0; index < system.getNumConstraints(); index++) {
        int i, j;
        double length;
        system.getConstraintParameters(index, i, j, length);
        if (system.getParticleMass(i) != 0 && system.getParticleMass(j) != 0)
            links[i][j] = links[j][i] = length * length;
    }
    return links;
}

std::vector<std::vector<int>> findConnectedSets(const Links& links) {
    std::vector<std::vector<int>> neighbours(links.size());
    for (std::size_t atom = 0; atom < links.size(); atom++)
        for (const auto& link : links[atom])
            neighbours[atom].push_back(link.first);
    return ContextImpl::findMolecules(links.size(), neighbours);
}

/// Adds the atoms as a cluster if they are few and each is constrained to one of them, with at most one link besides.
bool addCluster(std::vector<int> atoms, const Links& links, ConstraintTables& tables) {
    const std::size_t size = atoms.size();
    if (size > Layout::CLUSTER_SIZE)
        return false;
    std::stable_sort(atoms.begin(), atoms.end(), [&](int i, int j) { return links[i].size() > links[j].size(); });
    if (links[atoms[0]].size() != size - 1 || (size == Layout::CLUSTER_SIZE && links[atoms.back()].size() > 1))
        return false;
    atoms.resize(Layout::CLUSTER_SIZE, -1);
    const auto length2 = [&](int i, int j) {
        return atoms[j] >= 0 && links[atoms[i]].count(atoms[j]) ? links[atoms[i]].at(atoms[j]) : 0;
    };
    tables.clusterAtoms.emplace_back(atoms[0], atoms[1], atoms[2], atoms[3]);
    tables.clusterLengths2.emplace_back(length2(0, 1), length2(0, 2), length2(0, 3), length2(1, 2));
    return true;
}

/// Gives each constraint the first colour that neither of its atoms has yet.
void addNetwork(const std::vector<int>& atoms, const Links& links, ConstraintTables& tables) {
    const int firstMember = tables.memberAtoms.size(), firstColour = tables.colourStarts.size() - 1;
    std::map<int, int> members;
    for (int atom : atoms) {
        members[atom] = tables.memberAtoms.size();
        tables.memberAtoms.push_back(atom);
    }
    std::map<int, std::set<int>> taken;
    std::map<int, std::vector<std::pair<int, int>>> colours;
    for (int i : atoms)
        for (auto link = links[i].upper_bound(i); link != links[i].end(); ++link) {
            const int j = link->first;
            int colour = 0;
            while (taken[i].count(colour) || taken[j].count(colour))
                colour++;
            taken[i].insert(colour);
            taken[j].insert(colour);
            colours[colour].emplace_back(i, j);
        }
    for (const auto& colour : colours) {
        for (const auto& [i, j] : colour.second) {
            tables.linkMembers.emplace_back(members[i], members[j]);
            tables.linkLengths2.push_back(links[i].at(j));
        }
        tables.colourStarts.push_back(tables.linkMembers.size());
    }
    tables.networks.emplace_back(firstMember, tables.memberAtoms.size(), firstColour, tables.colourStarts.size() - 1);
}

} // namespace

ConstraintTables::ConstraintTables(const System& system) {
    const Links links = findLinks(system);
    std::vector<std::vector<int>> sets = findConnectedSets(links);
    // Threads that run in step should have equal work.
    std::stable_sort(sets.begin(), sets.end(), [](const auto& a, const auto& b) { return a.size() > b.size(); });
    for (const std::vector<int>& atoms : sets)
        if (system.getParticleMass(atoms[0]) != 0 && !addCluster(atoms, links, *this))
            addNetwork(atoms, links, *this);
}

} // namespace PtOpt
