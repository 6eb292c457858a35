// Shared by all kernels. Literals are written as floats or integers, since a double would make single precision slow.

#define PI ((real)3.14159265358979323846)
#define FIXED_POINT_UNIT (1 / 4294967296.0f)

// Sums in fixed point do not depend on the order in which the threads arrive.
DEVICE void addFixed(GLOBAL mm_ulong* sum, real value) { ATOMIC_ADD(sum, (mm_ulong)realToFixedPoint(value)); }

DEVICE real fromFixed(mm_long sum) { return (real)sum * FIXED_POINT_UNIT; }

// Sums are cleared by a kernel that has no other use for them, which saves a launch.
DEVICE void clearSums(GLOBAL mm_long* sums, int count) {
    for (int index = GLOBAL_ID; index < count; index += GLOBAL_SIZE)
        sums[index] = 0;
}

// OpenMM keeps the x, y and z components in three runs, each as long as the padded number of atoms.
DEVICE void addForce(GLOBAL mm_ulong* forces, int stride, int atom, real3 force) {
    addFixed(&forces[atom], force.x);
    addFixed(&forces[atom + stride], force.y);
    addFixed(&forces[atom + 2 * stride], force.z);
}

DEVICE real squareOf(real3 v) { return v.x * v.x + v.y * v.y + v.z * v.z; }
