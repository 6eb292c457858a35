// Stands in for NVIDIA's driver and compiler, so that OpenMM's CUDA platform makes Contexts without a GPU.
// It computes nothing. It keeps a journal of the sources, launches and transfers that a real one would be given.
// STANDIN_CUDA_VERSION=12020 makes it a driver older than its compiler, and STANDIN_EXCLUSIVE allows one context a GPU.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

static std::string journal;
static thread_local std::vector<int*> current; // the stack of contexts
static int contextsOn[2];

enum { CompilerVersion = 12090, DeviceUnavailable = 46, UnsupportedPtx = 222, FileNotFound = 301 };

static int driverVersion() {
    const char* version = std::getenv("STANDIN_CUDA_VERSION");
    return version ? std::atoi(version) : CompilerVersion;
}

static int note(const char* kind, const std::string& detail = "") {
    if (current.empty()) {
        std::fprintf(stderr, "%s without a current context\n", kind);
        std::abort();
    }
    journal += kind + ('\x1f' + detail) + '\x1e';
    return 0;
}

static int transfer(const char* kind, void* to, const void* from, size_t bytes) {
    std::memcpy(to, from, bytes);
    return note(kind);
}

#define SUCCEEDS(name)                                                                                                 \
    int name() { return 0; }
#define ANSWERS(name, answer)                                                                                          \
    int name(int* result) { return *result = answer, 0; }
#define TRANSFERS(name, kind)                                                                                          \
    int name(void* to, const void* from, size_t bytes) { return transfer(kind, to, from, bytes); }

extern "C" {

const char* takeJournal() {
    static std::string taken;
    taken = std::move(journal);
    journal.clear();
    return taken.c_str();
}

// clang-format off
SUCCEEDS(cuInit) SUCCEEDS(cuProfilerStop)
SUCCEEDS(cuCtxSetCurrent) SUCCEEDS(cuCtxSetCacheConfig)
SUCCEEDS(cuEventCreate) SUCCEEDS(cuEventDestroy_v2) SUCCEEDS(cuEventRecord) SUCCEEDS(cuModuleLoadDataEx)
SUCCEEDS(cuStreamCreate) SUCCEEDS(cuStreamDestroy_v2) SUCCEEDS(cuStreamWaitEvent) SUCCEEDS(nvrtcDestroyProgram)
ANSWERS(cuDriverGetVersion, driverVersion()) ANSWERS(cuDeviceGetCount, 2) ANSWERS(cuFuncGetAttribute, 1024)
ANSWERS(cuDeviceCanAccessPeer, 0) ANSWERS(nvrtcGetNumSupportedArchs, 1) ANSWERS(nvrtcGetSupportedArchs, 90)
TRANSFERS(cuMemcpyHtoD_v2, "upload") TRANSFERS(cuMemcpyHtoDAsync_v2, "upload") TRANSFERS(cuMemcpyDtoDAsync_v2, "copy")
TRANSFERS(cuMemcpyDtoH_v2, "download") TRANSFERS(cuMemcpyDtoHAsync_v2, "download")
    // clang-format on

    // A context is its device's count of them.
    int cuCtxCreate_v2(int** context, unsigned, int device) {
    if (contextsOn[device] > 0 && std::getenv("STANDIN_EXCLUSIVE"))
        return DeviceUnavailable;
    return *context = &contextsOn[device], contextsOn[device]++, current.push_back(*context), 0;
}
int cuCtxDestroy_v2(int* context) { return --*context, 0; }
int cuCtxPushCurrent_v2(int* context) { return current.push_back(context), 0; }
int cuCtxPopCurrent_v2(int** context) { return *context = current.back(), current.pop_back(), 0; }

int cuCtxSynchronize() { return note("wait"); }
int cuEventSynchronize() { return note("wait"); }
int cuStreamSynchronize() { return note("wait"); }

int cuDeviceGet(int* device, int index) { return *device = index, 0; }
int cuDeviceGetName(char* name) { return std::strcpy(name, "stand-in"), 0; }
int cuDeviceGetAttribute(int* value, int attribute) {
    enum { SharedMemory = 8, Multiprocessors = 16, Major = 75, Minor = 76 };
    *value = attribute == SharedMemory      ? 49152
             : attribute == Multiprocessors ? 80
             : attribute == Major           ? 9
             : attribute == Minor           ? 0
                                            : 1024;
    return 0;
}

int cuMemAlloc_v2(void** memory, size_t bytes) {
    return *memory = std::calloc(bytes, 1), note("allocate", std::to_string(bytes));
}
int cuMemHostAlloc(void** memory, size_t bytes) { return *memory = std::calloc(bytes, 1), 0; }
int cuMemHostGetDevicePointer_v2(void** device, void* host) { return *device = host, 0; }
int cuMemFree_v2(void* memory) { return std::free(memory), 0; }
int cuMemFreeHost(void* memory) { return std::free(memory), 0; }

// OpenMM first tries its cache of compiled files, which must miss, and then loads what it has just compiled.
int cuModuleLoad(void*, const char* file) {
    if (!std::strstr(file, "openmmTempKernel"))
        return FileNotFound;
    return driverVersion() < CompilerVersion ? UnsupportedPtx : 0;
}
int cuGetErrorName(int error, const char** name) {
    return *name = error == UnsupportedPtx ? "CUDA_ERROR_UNSUPPORTED_PTX_VERSION" : "CUDA_ERROR_UNKNOWN", 0;
}
int cuModuleGetFunction(char** function, void*, const char* name) { return *function = strdup(name), 0; }
int cuLaunchKernel(const char* function) { return note("launch", function); }

int nvrtcCreateProgram(void*, const char* source) { return note("source", source); }
int nvrtcCompileProgram(void*, int count, const char** options) {
    std::string line;
    for (int i = 0; i < count; i++)
        line += options[i] + std::string(" ");
    return note("options", line);
}
int nvrtcGetPTXSize(void*, size_t* size) { return *size = 1, 0; }
int nvrtcGetPTX(void*, char* ptx) { return *ptx = 0, 0; }
}
