// Preloaded before an OpenCL runtime, it prints the name of each kernel that is launched.
// Oclgrind's --inst-counts would too, but in 21.10 it overruns its table when groups call different functions.
#include <cstdio>
#include <dlfcn.h>

extern "C" {

int clGetKernelInfo(void* kernel, unsigned what, size_t size, void* answer, size_t* answerSize);

int clEnqueueNDRangeKernel(void* queue, void* kernel, unsigned dimensions, void* offset, void* threads, void* groupSize,
                           unsigned numWaits, void* waits, void* event) {
    enum { FunctionName = 0x1190 };
    char name[256] = "";
    clGetKernelInfo(kernel, FunctionName, sizeof(name), name, nullptr);
    std::fprintf(stderr, "Launched %s\n", name);
    const auto launch = reinterpret_cast<decltype(&clEnqueueNDRangeKernel)>(dlsym(RTLD_NEXT, __func__));
    return launch(queue, kernel, dimensions, offset, threads, groupSize, numWaits, waits, event);
}
}
