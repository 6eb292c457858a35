// The classes of OpenMM's own module that ours derive from or take. Importing all of its headers takes much longer.
namespace OpenMM {
%nodefaultctor;
class Context {};
class Force {};
class Integrator {};
%clearnodefaultctor;
}
