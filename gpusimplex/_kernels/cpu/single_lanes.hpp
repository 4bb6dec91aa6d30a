// As cpu/lanes.hpp, in single precision: as much of it as a draft needs. See cpu/draft.hpp.
#pragma once

#include <math.h>
#include <string.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

namespace fused {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

using Number = float;
typedef float Real __attribute__((vector_size(4 * kLanes)));
using Mask = decltype(Real{} < Real{});

inline Real magnitude(Real a) { return Real(Mask(a) & 0x7fffffff); }

#if defined(__AVX512F__)

inline Real lane_numbers() { return Real{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}; }
inline Real larger(Real a, Real b) { return _mm512_max_ps(a, b); }
inline Real smaller(Real a, Real b) { return _mm512_min_ps(a, b); }
inline unsigned lanes_at_most(Real a, Real b) { return _mm512_cmp_ps_mask(a, b, _CMP_LE_OQ); }
inline Real rough_reciprocal(Real a) { return _mm512_rcp14_ps(a); }

inline Real reciprocal(Real a) {
    Real guess = rough_reciprocal(a);
    return guess + guess * (1 - a * guess);
}

inline Real read_some(const double* source, int count) {
    const __mmask16 lanes = _mm512_cmplt_ps_mask(lane_numbers(), _mm512_set1_ps(count));
    const __m256 first = _mm512_cvtpd_ps(_mm512_maskz_loadu_pd(lanes, source));
    const __m256 second = _mm512_cvtpd_ps(_mm512_maskz_loadu_pd(lanes >> 8, source + 8));
    return _mm512_insertf32x8(_mm512_castps256_ps512(first), second, 1);
}

template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    a = combine(a, _mm512_shuffle_f32x4(a, a, 0x4e));
    a = combine(a, _mm512_shuffle_f32x4(a, a, 0xb1));
    a = combine(a, _mm512_permute_ps(a, 0x4e));
    return combine(a, _mm512_permute_ps(a, 0xb1));
}

inline void write_chosen(float* target, unsigned chosen, Real a) {
    _mm512_storeu_ps(target, _mm512_maskz_compress_ps(chosen, a));
}
inline void write_chosen_indices(int* target, unsigned chosen, int first) {
    const __m512i lanes = _mm512_cvttps_epi32(lane_numbers());
    const __m512i indices = _mm512_add_epi32(lanes, _mm512_set1_epi32(first));
    _mm512_storeu_si512(target, _mm512_maskz_compress_epi32(chosen, indices));
}

inline __m256 eight_lanes(Real a) {
    return _mm512_castps512_ps256(a) + _mm512_extractf32x8_ps(a, 1);
}

#else

inline Real reciprocal(Real a) { return 1 / a; }
inline Real rough_reciprocal(Real a) { return 1 / a; }

inline Real read_some(const double* source, int count) {
    Real a{};
    if (count >= kLanes) for (int lane = 0; lane < kLanes; ++lane) a[lane] = source[lane];
    else for (int lane = 0; lane < count; ++lane) a[lane] = source[lane];
    return a;
}

#if defined(__AVX2__)

inline Real lane_numbers() { return Real{0, 1, 2, 3, 4, 5, 6, 7}; }
inline Real larger(Real a, Real b) { return _mm256_max_ps(a, b); }
inline Real smaller(Real a, Real b) { return _mm256_min_ps(a, b); }
inline unsigned lanes_at_most(Real a, Real b) { return _mm256_movemask_ps(Real(a <= b)); }
inline __m256 eight_lanes(Real a) { return a; }

template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    a = combine(a, _mm256_permute2f128_ps(a, a, 1));
    a = combine(a, _mm256_permute_ps(a, 0x4e));
    return combine(a, _mm256_permute_ps(a, 0xb1));
}

#else

inline Real lane_numbers() { return Real{0, 1, 2, 3}; }
inline Real larger(Real a, Real b) { return a > b ? a : b; }
inline Real smaller(Real a, Real b) { return a < b ? a : b; }
inline unsigned lanes_at_most(Real a, Real b) {
    const Mask bits = (a <= b) & Mask{1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}

template <class Combine>
inline Real across_lanes(Real a, Combine combine) {
    a = combine(a, Real{a[2], a[3], a[0], a[1]});
    return combine(a, Real{a[1], a[0], a[3], a[2]});
}

#endif
#endif

inline void write_four_sums(float* target, const Real (&terms)[4]) {
#if defined(__AVX2__)
    __m256 first = _mm256_hadd_ps(eight_lanes(terms[0]), eight_lanes(terms[1]));
    __m256 second = _mm256_hadd_ps(eight_lanes(terms[2]), eight_lanes(terms[3]));
    __m256 halves = _mm256_hadd_ps(first, second);
    _mm_storeu_ps(target, _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1));
#else
    for (int index = 0; index < 4; ++index) {
        target[index] = (terms[index][0] + terms[index][1]) + (terms[index][2] + terms[index][3]);
    }
#endif
}

}  // namespace fused
