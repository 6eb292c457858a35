// A Writer and a Reader with one interface, so that a type's fields are listed once for both directions.
#pragma once

#include "openmm/OpenMMException.h"
#include "openmm/serialization/SerializationNode.h"

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace PtOpt {

class Writer {
public:
    explicit Writer(OpenMM::SerializationNode& node) : node(node) {}

    void operator()(const std::string& name, int value) { node.setIntProperty(name, value); }
    void operator()(const std::string& name, bool value) { node.setBoolProperty(name, value); }
    void operator()(const std::string& name, double value) { node.setDoubleProperty(name, value); }
    void operator()(const std::string& name, std::uint64_t value) { (*this)(name, std::to_string(value)); }
    void operator()(const std::string& name, const std::string& value) { node.setStringProperty(name, value); }

    Writer child(const std::string& name) { return Writer(node.createChildNode(name)); }

    /// Each item becomes a node `name` within a node that has the plural of that name.
    template <class Item, class Fields>
    void list(const std::string& name, std::vector<Item>& items, Fields fields) {
        Writer parent = child(name + "s");
        for (Item& item : items)
            fields(parent.child(name), item);
    }

private:
    OpenMM::SerializationNode& node;
};

class Reader {
public:
    explicit Reader(const OpenMM::SerializationNode& node) : node(node) {}

    void operator()(const std::string& name, int& value) { value = node.getIntProperty(name); }
    void operator()(const std::string& name, bool& value) { value = node.getBoolProperty(name); }
    void operator()(const std::string& name, double& value) { value = node.getDoubleProperty(name); }
    void operator()(const std::string& name, std::uint64_t& value) {
        value = std::stoull(node.getStringProperty(name));
    }
    void operator()(const std::string& name, std::string& value) { value = node.getStringProperty(name); }

    Reader child(const std::string& name) { return Reader(node.getChildNode(name)); }

    template <class Item, class Fields>
    void list(const std::string& name, std::vector<Item>& items, Fields fields) {
        for (const OpenMM::SerializationNode& item : node.getChildNode(name + "s").getChildren())
            fields(Reader(item), items.emplace_back());
    }

private:
    const OpenMM::SerializationNode& node;
};

template <class Archive, class Number>
void numbers(Archive& archive, const std::string& name, std::vector<Number>& values) {
    archive.list(name, values, [](Archive item, Number& value) { item("value", value); });
}

/// Writes the format's version, or reads it and refuses a later one. Returns that of the archive.
template <class Archive>
int version(Archive& archive, int current) {
    int found = current;
    archive("version", found);
    if (found < 1 || found > current)
        throw OpenMM::OpenMMException("Unsupported version number");
    return found;
}

} // namespace PtOpt
