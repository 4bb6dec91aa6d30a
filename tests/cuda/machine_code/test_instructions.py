"""The interpreter gives what CUDA's own text means, and refuses what it does not know."""

import functools

import numpy as np
import pytest

from gpusimplex._kernels import cuda
from tests.support.emulator.kernel import KernelFault
from tests.support.machine_code.devices import A100, DEVICES
from tests.support.machine_code.interpreter import Launch, Program
from tests.support.nvrtc import compile_text

THREADS = 64
rng = np.random.default_rng(0)
t = np.arange(THREADS)
lane = t % 32
d, e = rng.standard_normal((2, THREADS)) * 10.0 ** rng.integers(-4, 5, (2, THREADS))
d[:4], e[:4] = [0, np.inf, np.nan, 2.5], [3, 2, 1, 2.5]
a, b = d.astype(np.float32), e.astype(np.float32)
i = rng.integers(-(2**31), 2**31, THREADS).astype(np.int32)
i[:3] = 0, -1, 1
u, wide = i.astype(np.uint32), i.astype(np.int64)
j = rng.integers(1, 32, THREADS).astype(np.int32)

KERNEL = """
__device__ const float table[4] = {2, 3, 5, 7};
__constant__ int constants[4] = {11, 13, 17, 19};

// Lanes part ways in it, and its pointer may be to any kind of memory.
__noinline__ __device__ float pick(const float* from, int way) {
    switch (way) {
        case 0: return from[1];
        case 1: return from[0] * 2;
        case 2: return floorf(from[1]);
        case 3: return -from[0];
        case 4: return from[0] + from[1];
        case 5: return fabsf(from[1]);
    }
    return 0;
}

extern "C" __global__ void run(const double* ds, const float* as, const int* is, double* out) {
    __shared__ __align__(16) float floats[128];
    __shared__ int ints[64], total;
    const int t = threadIdx.x, lane = t % 32, i = is[t], j = is[64 + t];
    const unsigned u = i, all = ~0u, half = lane < 16 ? 0xffffu : 0xffff0000u;
    const double d = ds[t], e = ds[64 + t];
    const float a = as[t], b = __ldg(as + 64 + t);
    float own[3] = {b, a, b};
    floats[t] = a, floats[64 + t] = b, ints[t] = i, total = 0;
    __syncthreads();
    atomicAdd(&total, j);
    __syncthreads();
    STATEMENTS
}
"""


def over(size, fold, values):
    return np.repeat(fold(values.reshape(-1, size), axis=1), size)


def each(function, values):
    return [function(int(value)) for value in values]


def picked(x, y):
    return np.choose(j % 7, [y, 2 * x, np.floor(y), -x, x + y, abs(y), 0 * t])


MEANINGS = {
    "__fadd_rn(a, -b)": lambda: a - b,
    "fmaf(a, b, 1.5f)": lambda: (a.astype(np.longdouble) * b + 1.5).astype(np.float32),
    "a * 0.5f * b": lambda: a * np.float32(0.5) * b,
    "a / b": lambda: a / b,
    "1 / a": lambda: 1 / a,
    "sqrtf(a)": lambda: np.sqrt(a),
    "fmaxf(a, b)": lambda: np.fmax(a, b),
    "fminf(fabsf(a), -b)": lambda: np.fmin(abs(a), -b),
    "a > b ? 1.f : 0.f": lambda: a > b,
    "!(a >= b) ? a : b": lambda: np.where(a >= b, b, a),
    "__saturatef(b)": lambda: b.clip(0, 1),
    "rintf(a)": lambda: np.rint(a),
    "ceilf(a)": lambda: np.ceil(a),
    "b * 1e-30f * 1e-20f": lambda: 0 * t,  # CuPy has subnormal floats flushed.
    "d * e": lambda: d * e,
    "d / e": lambda: d / e,
    "sqrt(d)": lambda: np.sqrt(d),
    "fmax(d, e)": lambda: np.fmax(d, e),
    "fmin(e, d)": lambda: np.fmin(e, d),
    "floor(d)": lambda: np.floor(d),
    "float(d)": lambda: a,
    "__double2float_ru(e)": lambda: np.where(b < e, np.nextafter(b, np.float32(np.inf)), b),
    "float(i)": lambda: i.astype(np.float32),
    "float(u)": lambda: u.astype(np.float32),
    "float((signed char)(i >> 8))": lambda: (i >> 8).astype(np.int8),
    "int(b)": lambda: np.trunc(b),
    "__double2ll_rd(e)": lambda: np.floor(e),
    "i / j": lambda: np.trunc(i / j),
    "u % j": lambda: u % j,
    "((long long)i * i + 12345) / (j + 5000LL)": lambda: (wide * wide + 12345) // (j + 5000),
    "((long long)i << j) >> 9": lambda: (wide << j) >> 9,
    "__umulhi(u, u)": lambda: u.astype(np.uint64) ** 2 >> np.uint64(32),
    "min(u, 1u << j)": lambda: np.minimum(u, 1 << j.astype(np.int64)),
    "abs(i >> 1) ^ (~j & t)": lambda: abs(i >> 1) ^ (~j & t),
    "__popc(i)": lambda: each(int.bit_count, u),
    "__clz(i)": lambda: each(lambda n: 32 - n.bit_length(), u),
    "__ffs(i)": lambda: each(lambda n: (n & -n).bit_length(), u),
    "__brev(u)": lambda: each(lambda n: int(f"{n:032b}"[::-1], 2), u),
    "__byte_perm(u, 0, 0x0123)": lambda: u.byteswap(),
    "(i & 2 ? 1 : a) + (i & 4 ? b : 0) + (i & 8 ? 0 : b) + (i & 16 ? b : 0)": lambda: (
        np.where(i & 2, 1, a) + b * (i & 4 != 0) + b * (i & 8 == 0) + b * (i & 16 != 0)
    ),
    "__shfl_xor_sync(all, d, 5)": lambda: d[t ^ 5],
    "__shfl_sync(all, i, j, 8)": lambda: i[t - t % 8 + j % 8],
    "__shfl_up_sync(all, i, 3, 16)": lambda: i[t - 3 * (t % 16 >= 3)],
    "__shfl_down_sync(all, i, 3)": lambda: i[t + 3 * (lane < 29)],
    "__shfl_xor_sync(half, i, 1)": lambda: i[t ^ 1],
    "__reduce_max_sync(all, i)": lambda: over(32, np.max, i),
    "__reduce_min_sync(all, u)": lambda: over(32, np.min, u),
    "__reduce_add_sync(all, j)": lambda: over(32, np.sum, j),
    "__reduce_max_sync(half, u)": lambda: over(16, np.max, u),
    "__ballot_sync(all, a > b)": lambda: over(32, np.sum, (a > b) << lane),
    "__all_sync(all, t < 40)": lambda: t < 32,
    "__any_sync(half, t == 40)": lambda: t // 16 == 2,
    "__syncthreads_count(j > 9)": lambda: over(64, np.sum, j > 9),
    "!!__syncthreads_or(t == 40)": lambda: t >= 0,
    "__syncthreads_and(t != 40)": lambda: t < 0,
    "total": lambda: over(64, np.sum, j),
    "((float4*)floats)[j].z": lambda: np.r_[a, b][4 * j + 2],
    "((short*)ints)[j]": lambda: i.view(np.int16)[j],
    "table[j % 4] + constants[t % 4]": lambda: (
        np.take([2, 3, 5, 7], j % 4) + np.take([11, 13, 17, 19], t % 4)
    ),
    "pick(t % 3 == 0 ? floats + t : t % 3 == 1 ? as + t : own, j % 7)": lambda: np.where(
        t % 3 == 2, picked(b, a), picked(a, np.r_[a, b][t + 1])
    ),
}


def load(code, device=A100):
    return Program(compile_text(code, "run", device.architecture, cuda.OPTIONS))


def run(program, *arrays, device=A100, threads=THREADS):
    memory = [(array.ctypes.data, array.nbytes) for array in arrays]
    launch = Launch(program, device, (1,), (threads,), 0, memory)
    launch.run_block(0, [np.uint64(address).tobytes() for address, _ in memory])
    return launch


@functools.cache
def computed(architecture):
    statements = (f"out[64 * {row} + t] = {text};" for row, text in enumerate(MEANINGS))
    device, out = DEVICES[architecture], np.full((len(MEANINGS), THREADS), -7.0)
    program = load(KERNEL.replace("STATEMENTS", "\n".join(statements)), device)
    run(program, np.r_[d, e], np.r_[a, b], np.r_[i, j], out, device=device)
    return dict(zip(MEANINGS, out, strict=True))


@pytest.mark.parametrize("architecture", DEVICES)
@pytest.mark.parametrize("expression", MEANINGS)
def test_an_expression_has_the_value_that_numpy_gives_it(expression, architecture):
    with np.errstate(all="ignore"):
        expected = np.asarray(MEANINGS[expression](), float)
    np.testing.assert_array_equal(computed(architecture)[expression], expected)


def kernel(body):
    return f'extern "C" __global__ void run(int* p) {{ __shared__ int s[64]; {body} }}'


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("p[0] = __dp4a(p[1], p[2], p[3]);", "opcode or an operand that is not modelled: IDP"),
        ("p[0] = clock();", "opcode or an operand that is not modelled: .*SR_CLOCKLO"),
        ("atomicInc((unsigned*)p, 9);", "the modifier INC is not modelled"),
        ("p[threadIdx.x + 1] = 1;", "outside every allocation: STG"),
        ("s[threadIdx.x + 1] = 1; __syncthreads(); p[0] = s[p[1]];", "beyond shared memory"),
        ("*(long long*)(p + 1) = p[0];", "misaligned"),
    ],
)
def test_what_is_unknown_or_out_of_bounds_is_an_error_that_names_the_instruction(body, message):
    with pytest.raises(KernelFault, match=message):
        run(load(kernel(body)), np.zeros(THREADS, np.int32))


def test_each_warp_issues_each_instruction_of_straight_code_once():
    program = load(kernel("p[threadIdx.x] += 3;"))
    tallies = run(program, np.zeros(THREADS, np.int32)).tallies
    length = program.listing.mnemonics.index("EXIT") + 1
    assert tallies["issued"].sum() == 2 * length
    assert tallies["lanes"].sum() == THREADS * length


@pytest.mark.parametrize(
    ("array", "stride", "latency"),
    [("s", 0, "shared"), ("p", 0, "cached"), ("p", 32, "uncached")],
)
def test_a_chain_of_loads_takes_the_latency_of_their_memory_for_each(array, stride, latency):
    def cycles(length):
        chain = f"at = {array}[at];" * length
        program = load(kernel(f"s[p[1]] = p[0]; int at = p[0]; {chain} p[0] = at;"))
        links = np.zeros(1024, np.int32)
        links[::32] = stride * np.arange(1, 33)  # Each in a new line, or all in the first.
        return run(program, links, threads=1).tallies["cycles"].sum()

    addressing = 10  # At most, for the instruction that turns an index into an address.
    assert 0 <= (cycles(20) - cycles(10)) / 10 - getattr(A100.latencies, latency) <= addressing


LOOP = """
__noinline__ __device__ int called(int x) { return __popc(x); }

namespace single::fused {
template <class Number>
KEPT __device__ Number run_dual(
    const Number* from) {
    const auto step = [&](int at) { return __brev(from[at]); };
    return called(step(0));
}
}

extern "C" __global__ void run(int* p) {
    p[0] = single::fused::run_dual(p);
    p[1] = called(__clz(p[2]));
}
"""


@pytest.mark.parametrize("kept", ["__forceinline__", "__noinline__"])
def test_the_pivot_loop_is_found_with_what_it_calls_whether_or_not_it_is_inlined(kept):
    program = load(LOOP.replace("KEPT", kept))
    issued = run(program, np.zeros(3, np.int32), threads=1).tallies["issued"]
    place = program.listing.mnemonics.index
    outside_and_inside = [issued[place(name)].tolist() for name in ("BREV", "POPC", "FLO.U32")]
    assert outside_and_inside == [[0, 1], [1, 1], [1, 0]]


def test_recording_source_lines_changes_no_instruction():
    code = KERNEL.replace("STATEMENTS", "out[t] = pick(own, j) / d;")
    plain = compile_text(code, "run", "sm_80", cuda.OPTIONS, reports=("--ptxas-options=-v",))
    assert Program(plain).listing.texts == load(code).listing.texts
