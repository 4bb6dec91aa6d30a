// What an emulated kernel may ask of the emulator. No standard header: NVRTC has none either.
#pragma once

struct dim3 {
    unsigned x, y, z;
};

#pragma GCC visibility push(default)
namespace emulator {

constexpr int warp_size = 32;

struct Site {
    const char* file;
    int line;
};

// Constant for as long as the calling fiber lives, which is all that the compiler can see.
[[gnu::const]] dim3 thread_index();
[[gnu::const]] dim3 block_index();
[[gnu::const]] dim3 block_shape();
[[gnu::const]] dim3 grid_shape();
[[gnu::const]] int lane();

void* dynamic_shared();
void* static_shared(int declaration, unsigned long long bytes);

// Both order memory. The first also counts the threads whose vote is true.
int block_barrier(bool vote, Site site);
void warp_barrier(unsigned mask, Site site);

enum class Reduction { sum, greatest };

// None orders memory, just as CUDA promises none.
unsigned long long shuffle(unsigned mask, unsigned long long bits, int source_lane, Site site);
unsigned ballot(unsigned mask, bool vote, Site site);
int reduce(unsigned mask, int value, Reduction reduction, Site site);

// Lets other threads go first, and checks the address. The caller's next access is then atomic.
void before_atomic(const void* address, unsigned long long bytes);

}  // namespace emulator
#pragma GCC visibility pop
