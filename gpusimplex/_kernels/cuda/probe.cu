// The least that proves a device usable: NVRTC is there, and what it builds loads and runs.

extern "C" __global__ void square(double* values) { values[threadIdx.x] *= values[threadIdx.x]; }
