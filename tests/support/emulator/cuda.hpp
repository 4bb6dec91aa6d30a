// The part of CUDA C++ that our kernels use, in terms of the emulator. It precedes a kernel's text.
#pragma once

#include "runtime.hpp"

#define __CUDACC__ 1
#define __CUDACC_RTC__ 1
#define __CUDA_ARCH__ 800

#define __global__
#define __device__
#define __host__
#define __grid_constant__
#define __forceinline__ inline
#define __noinline__ __attribute__((noinline))
#define __launch_bounds__(...)
#define __builtin_assume(...)
#define __align__(bytes) __attribute__((aligned(bytes)))

#define threadIdx (emulator::thread_index())
#define blockIdx (emulator::block_index())
#define blockDim (emulator::block_shape())
#define gridDim (emulator::grid_shape())

#define UNCHECKED __attribute__((no_sanitize("thread"), noinline))
#define HERE emulator::Site site = {__builtin_FILE(), __builtin_LINE()}

using size_t = decltype(sizeof(0));
constexpr int warpSize = emulator::warp_size;

// Barriers, votes and shuffles.

inline void __syncthreads(HERE) { emulator::block_barrier(false, site); }
inline int __syncthreads_count(int vote, HERE) { return emulator::block_barrier(vote, site); }
inline int __syncthreads_or(int vote, HERE) { return emulator::block_barrier(vote, site) > 0; }
inline void __syncwarp(unsigned mask = ~0u, HERE) { emulator::warp_barrier(mask, site); }

inline unsigned __ballot_sync(unsigned mask, int vote, HERE) {
    return emulator::ballot(mask, vote, site);
}
inline int __any_sync(unsigned mask, int vote, HERE) { return !!__ballot_sync(mask, vote, site); }
inline int __all_sync(unsigned mask, int vote, HERE) { return !__ballot_sync(mask, !vote, site); }

template <class T>
T __shfl_sync(unsigned mask, T value, int source, HERE) {
    static_assert(sizeof(T) <= 8 && !__is_class(T), "CUDA shuffles only numbers");
    unsigned long long bits = 0;
    __builtin_memcpy(&bits, &value, sizeof(T));
    bits = emulator::shuffle(mask, bits, source & (warpSize - 1), site);
    __builtin_memcpy(&value, &bits, sizeof(T));
    return value;
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int flipped, HERE) {
    return __shfl_sync(mask, value, emulator::lane() ^ flipped, site);
}

template <class T>
T __shfl_down_sync(unsigned mask, T value, unsigned distance, HERE) {
    const int source = emulator::lane() + distance;
    return __shfl_sync(mask, value, source < warpSize ? source : emulator::lane(), site);
}

template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned distance, HERE) {
    const int source = emulator::lane() - distance;
    return __shfl_sync(mask, value, source >= 0 ? source : emulator::lane(), site);
}

inline int __reduce_add_sync(unsigned mask, int value, HERE) {
    return emulator::reduce(mask, value, emulator::Reduction::sum, site);
}
inline int __reduce_max_sync(unsigned mask, int value, HERE) {
    return emulator::reduce(mask, value, emulator::Reduction::greatest, site);
}

// Atomics, for the types that CUDA has them for.

#define ATOMIC_ADD(T)                                    \
    UNCHECKED inline T atomicAdd(T* address, T amount) { \
        emulator::before_atomic(address, sizeof(T));     \
        const T old = *address;                          \
        *address = old + amount;                         \
        return old;                                      \
    }
ATOMIC_ADD(int)
ATOMIC_ADD(unsigned)
ATOMIC_ADD(unsigned long long)
ATOMIC_ADD(double)
#undef ATOMIC_ADD

// Mathematics.

extern "C" {
double fabs(double), sqrt(double), log2(double), exp2(double), rint(double), floor(double);
double fmin(double, double), fmax(double, double), copysign(double, double);
double fma(double, double, double), ldexp(double, int);
void* memcpy(void*, const void*, size_t);
}
inline bool isnan(double value) { return __builtin_isnan(value); }
inline bool isinf(double value) { return __builtin_isinf(value); }
inline bool isfinite(double value) { return __builtin_isfinite(value); }
inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline long long min(long long a, long long b) { return a < b ? a : b; }
inline long long max(long long a, long long b) { return a > b ? a : b; }
inline int __popc(unsigned bits) { return __builtin_popcount(bits); }
inline int __ffs(int bits) { return __builtin_ffs(bits); }
inline int __clz(int bits) { return bits ? __builtin_clz(bits) : 32; }
inline float __int_as_float(int bits) { return __builtin_bit_cast(float, bits); }
inline int __float_as_int(float x) { return __builtin_bit_cast(int, x); }
inline double __longlong_as_double(long long bits) { return __builtin_bit_cast(double, bits); }
inline long long __double_as_longlong(double x) { return __builtin_bit_cast(long long, x); }
inline int __double2hiint(double x) { return __double_as_longlong(x) >> 32; }
inline int __double2loint(double x) { return int(__double_as_longlong(x)); }
inline double __hiloint2double(int high, int low) {
    return __longlong_as_double(1ull * high << 32 | unsigned(low));
}

namespace emulator {

// As the hardware's: a double's low word is neither read nor written.
inline float rough_reciprocal(float x) { return 1 / x; }
inline double rough_reciprocal(double x) {
    return __hiloint2double(__double2hiint(1 / __hiloint2double(__double2hiint(x), 0)), 0);
}

}  // namespace emulator

// A kernel's parameters, as Python needs to know and to pass them.

namespace emulator {

// NumPy's letter for a kind of number; 'V' is a struct.
struct Parameter {
    int is_pointer, kind, bytes;
};

template <class T>
struct Describe {
    static constexpr Parameter parameter() {
        if constexpr (__is_class(T)) return {0, 'V', sizeof(T)};
        else if constexpr (__is_same(T, bool)) return {0, 'b', 1};
        else return {0, T(0.5) != 0 ? 'f' : T(-1) < 0 ? 'i' : 'u', sizeof(T)};
    }
};
template <class T>
struct Describe<const T> : Describe<T> {};
template <class T>
struct Describe<volatile T> : Describe<T> {};
template <class T>
struct Describe<const volatile T> : Describe<T> {};
template <class T>
struct Describe<T*> {
    static constexpr Parameter parameter() {
        return {1, Describe<T>::parameter().kind, sizeof(T)};
    }
};

template <class... Ts>
UNCHECKED int describe(void (*)(Ts...), Parameter* parameters) {
    ((*parameters++ = Describe<Ts>::parameter()), ...);
    return sizeof...(Ts);
}

template <class... Ts>
struct Call {
    UNCHECKED Call(void (*kernel)(Ts...), Ts... arguments) { kernel(arguments...); }
};

template <class... Ts>
UNCHECKED void call(void (*kernel)(Ts...), void** arguments) {
    Call<Ts...>{kernel, *static_cast<Ts*>(*arguments++)...};  // Braces evaluate left to right.
}

}  // namespace emulator

#undef HERE
#undef UNCHECKED
