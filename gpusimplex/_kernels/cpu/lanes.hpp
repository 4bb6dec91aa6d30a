// `Real` on a CPU: one vector register of the instruction set that this build is for.
// Arithmetic, comparisons and `?:` are the compiler's own vector extension.
#pragma once

#include <math.h>
#include <string.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace fused {

#if defined(__AVX512F__)
constexpr int kLanes = 8;
#elif defined(__AVX2__)
constexpr int kLanes = 4;
#else
constexpr int kLanes = 2;
#endif

using Number = double;
typedef double Real __attribute__((vector_size(8 * kLanes)));
using Mask = decltype(Real{} < Real{});

inline Real keep_bits(Real a, long long bits) { return Real(Mask(a) & bits); }
inline Real magnitude(Real a) { return keep_bits(a, 0x7fffffffffffffff); }

// The largest power of two that is at most a.
inline Real leading_power(Real a) { return keep_bits(a, 0x7ff0000000000000); }

#if defined(__AVX512F__)

inline Real lane_numbers() { return Real{0, 1, 2, 3, 4, 5, 6, 7}; }
inline Real larger(Real a, Real b) { return _mm512_max_pd(a, b); }
inline Real smaller(Real a, Real b) { return _mm512_min_pd(a, b); }
inline unsigned lanes_at_most(Real a, Real b) { return _mm512_cmp_pd_mask(a, b, _CMP_LE_OQ); }
inline unsigned lanes_with_bits(Mask a, long long bits) {
    return _mm512_test_epi64_mask(__m512i(a), _mm512_set1_epi64(bits));
}

// Right to within kRoughness.
inline Real rough_reciprocal(Real a) { return _mm512_rcp14_pd(a); }

// Right to the last digit or so, and exact for a power of two, in a quarter of a division's time.
inline Real reciprocal(Real a) {
    Real guess = rough_reciprocal(a);
    guess += guess * (1 - a * guess);
    return guess + guess * (1 - a * guess);
}

inline __mmask8 first_lanes(int count) {
    const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    return _mm256_cmpgt_epi32_mask(_mm256_set1_epi32(count), lanes);
}
inline Real read_some(const double* source, int count) {
    return _mm512_maskz_loadu_pd(first_lanes(count), source);
}
inline void write_some(double* target, int count, Real a) {
    _mm512_mask_storeu_pd(target, first_lanes(count), a);
}

// The chosen lanes, side by side. What follows them in the pack's length is overwritten.
inline void write_chosen(double* target, unsigned chosen, Real a) {
    _mm512_storeu_pd(target, _mm512_maskz_compress_pd(chosen, a));
}
inline void write_chosen_indices(int* target, unsigned chosen, int first) {
    const __m256i lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    const __m256i indices = _mm256_add_epi32(lanes, _mm256_set1_epi32(first));
    _mm256_storeu_si256((__m256i*)target, _mm256_maskz_compress_epi32(chosen, indices));
}

// Every lane of the result combines all the lanes of a.
template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    a = combine(a, _mm512_shuffle_f64x2(a, a, 0x4e));
    a = combine(a, _mm512_permutex_pd(a, 0x4e));
    return combine(a, _mm512_permute_pd(a, 0x55));
}

inline __m256d four_lanes(Real a) {
    return _mm512_castpd512_pd256(a) + _mm512_extractf64x4_pd(a, 1);
}

#else

inline Real reciprocal(Real a) { return 1 / a; }
inline Real rough_reciprocal(Real a) { return 1 / a; }

inline Real read_some(const double* source, int count) {
    Real a{};
    if (count >= kLanes) memcpy(&a, source, sizeof a);
    else for (int lane = 0; lane < kLanes - 1; ++lane) a[lane] = lane < count ? source[lane] : 0;
    return a;
}
inline void write_some(double* target, int count, Real a) {
    if (count >= kLanes) memcpy(target, &a, sizeof a);
    else for (int lane = 0; lane < count; ++lane) target[lane] = a[lane];
}

#if defined(__AVX2__)

inline Real lane_numbers() { return Real{0, 1, 2, 3}; }
inline Real larger(Real a, Real b) { return _mm256_max_pd(a, b); }
inline Real smaller(Real a, Real b) { return _mm256_min_pd(a, b); }
inline unsigned lanes_at_most(Real a, Real b) { return _mm256_movemask_pd(Real(a <= b)); }
inline unsigned lanes_with_bits(Mask a, long long bits) {
    return _mm256_movemask_pd(Real((a & bits) == 0)) ^ 15;
}
inline __m256d four_lanes(Real a) { return a; }

template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    a = combine(a, _mm256_permute2f128_pd(a, a, 1));
    return combine(a, _mm256_permute_pd(a, 5));
}

#else  // Any processor, ARM included.

inline Real lane_numbers() { return Real{0, 1}; }
inline Real larger(Real a, Real b) { return a > b ? a : b; }
inline Real smaller(Real a, Real b) { return a < b ? a : b; }
inline unsigned lanes_at_most(Real a, Real b) { return (a[0] <= b[0]) | (a[1] <= b[1]) << 1; }
inline unsigned lanes_with_bits(Mask a, long long bits) {
    return ((a[0] & bits) != 0) | ((a[1] & bits) != 0) << 1;
}

template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    return combine(a, Real{a[1], a[0]});
}

#endif
#endif

inline Real read_singles(const float* source) {
    typedef float Singles __attribute__((vector_size(4 * kLanes)));
    Singles singles;
    memcpy(&singles, source, sizeof singles);
#if defined(__AVX512F__)
    return _mm512_cvtps_pd(singles);  // GCC would convert it in halves.
#elif defined(__AVX2__)
    return _mm256_cvtps_pd(singles);
#else
    return Real{singles[0], singles[1]};
#endif
}

// Four sums across lanes, for little more than the price of one.
inline void write_four_sums(double* target, const Real (&terms)[4]) {
#if defined(__AVX2__)
    __m256d first = _mm256_hadd_pd(four_lanes(terms[0]), four_lanes(terms[1]));
    __m256d second = _mm256_hadd_pd(four_lanes(terms[2]), four_lanes(terms[3]));
    __m256d crossed = _mm256_permute2f128_pd(first, second, 0x21);
    __m256d sums = crossed + _mm256_blend_pd(first, second, 0xc);
    memcpy(target, &sums, sizeof sums);
#else
    for (int index = 0; index < 4; ++index) target[index] = terms[index][0] + terms[index][1];
#endif
}

}  // namespace fused
