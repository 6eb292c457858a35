// Vectors of numbers come in as any Python sequence and go out as lists; exceptions become OpenMMException.
%{
static bool convert(PyObject* object, double& value) { value = PyFloat_AsDouble(object); return !PyErr_Occurred(); }
static bool convert(PyObject* object, int& value) { value = PyLong_AsLong(object); return !PyErr_Occurred(); }
static bool convert(PyObject* object, std::uint64_t& value) {
    value = PyLong_AsUnsignedLongLong(object);
    return !PyErr_Occurred();
}

template <class Item>
static bool convert(PyObject* object, std::vector<Item>& values) {
    const swig::SwigVar_PyObject items = PySequence_Tuple(object);
    if (!static_cast<PyObject*>(items))
        return false;
    values.resize(PyTuple_Size(items));
    for (std::size_t i = 0; i < values.size(); i++)
        if (!convert(PyTuple_GetItem(items, i), values[i]))
            return false;
    return true;
}

static PyObject* toPython(double value) { return PyFloat_FromDouble(value); }
static PyObject* toPython(std::uint64_t value) { return PyLong_FromUnsignedLongLong(value); }
static PyObject* toPython(const std::string& value) { return PyUnicode_FromString(value.c_str()); }

template <class Item>
static PyObject* toPython(const std::vector<Item>& values) {
    PyObject* list = PyList_New(values.size());
    for (std::size_t i = 0; list && i < values.size(); i++)
        PyList_SetItem(list, i, toPython(values[i]));
    return list;
}

static void raiseOpenMMException(const char* message) {
    const swig::SwigVar_PyObject module = PyImport_ImportModule("openmm");
    const swig::SwigVar_PyObject type = PyObject_GetAttrString(module, "OpenMMException");
    PyErr_SetString(type, message);
}
%}

%typemap(in) const std::vector<double>& ($*1_ltype values), const std::vector<int>& ($*1_ltype values),
             const std::vector<std::uint64_t>& ($*1_ltype values) {
    if (!convert($input, values))
        SWIG_fail;
    $1 = &values;
}
%typemap(out) std::vector<double>, std::vector<std::uint64_t>, std::vector<std::string>, std::string {
    $result = toPython(static_cast<const $1_ltype&>($1));
}
%typemap(out) PtOpt::Energies {
    const PtOpt::Energies& energies = $1;
    $result = Py_BuildValue("NN", toPython(energies.totals), toPython(energies.residues));
}
%typemap(out) PtOpt::SegmentEnergies {
    const PtOpt::SegmentEnergies& energies = $1;
    $result = Py_BuildValue("NNN", toPython(energies.potential.totals), toPython(energies.potential.residues),
                            toPython(energies.kinetic));
}

%exception {
    try {
        $action
    } catch (const std::exception& error) {
        raiseOpenMMException(error.what());
        SWIG_fail;
    }
}
