"""The emulator runs correct kernels correctly, and catches each kind of wrong one."""

import numpy as np
import pytest

from tests.support.emulator.build import CompileError
from tests.support.emulator.kernel import ORDERS, Kernel, KernelFault

# One kernel with a mode for each case, since every kernel costs a compilation.
CODE = """
enum Mode { sum, no_barrier, arrivals, fresh_shared, votes, partial_barrier, partial_shuffle,
            two_barriers, past_array, past_shared, shuffle_as_barrier, across_blocks, misaligned };

template <class T>
T warp_sum(T value) {
    for (int step = 16; step > 0; step /= 2) value += __shfl_xor_sync(~0u, value, step);
    return value;
}

inline void sync() { __syncthreads(); }

__global__ void cases(int mode, double* data, int* counter) {
    extern __shared__ double dynamic[];
    __shared__ double partial[32];
    const int t = threadIdx.x, everywhere = blockIdx.x * blockDim.x + t;
    switch (mode) {
        case sum:
        case no_barrier: {
            const double total = warp_sum(data[everywhere]);
            if (t % 32 == 0) partial[t / 32] = total;
            if (mode == sum) __syncthreads();
            data[everywhere] = 0;
            for (int w = 0; w < blockDim.x / 32; ++w) data[everywhere] += partial[w];
            break;
        }
        case arrivals: data[atomicAdd(counter, 1)] = everywhere; break;
        case fresh_shared: data[everywhere] = dynamic[t]; dynamic[t] = 1; break;
        case votes: data[t] = __ballot_sync(~0u, t % 3 == 0) + __syncthreads_count(t < 5); break;
        case partial_barrier: if (t != 7) __syncthreads(); break;
        case partial_shuffle: if (t < 16) data[t] = __shfl_sync(~0u, 1.0, 0); break;
        case two_barriers:
            if (t < 32) sync();
            else { data[t] = 0; sync(); data[t] = 1; }
            break;
        case past_array: data[everywhere + 1] = 0; break;
        case past_shared: dynamic[t + 1] = 0; break;
        case shuffle_as_barrier: dynamic[t] = t; warp_sum(1); data[t] = dynamic[t ^ 1]; break;
        case across_blocks: data[t] = blockIdx.x; break;
        case misaligned: if (t == 0) *(double*)((char*)data + 4) = 0; break;
    }
}
"""
MODES = CODE[CODE.index("{") + 1 : CODE.index("}")].replace(",", " ").split()


@pytest.fixture(scope="module")
def run():
    kernel = Kernel(CODE, "cases")

    def launch(mode, blocks=1, threads=64, order="forward"):
        data, counter = np.arange(float(blocks * threads)), np.zeros(1, np.int32)
        arguments = [np.int32(MODES.index(mode))]
        arguments += [np.uint64(array.ctypes.data) for array in (data, counter)]
        memory = [(array.ctypes.data, array.nbytes) for array in (data, counter)]
        packed = [argument.tobytes() for argument in arguments]
        kernel.run((blocks,), (threads,), packed, memory, 8 * threads, order)
        return data

    return launch


@pytest.mark.parametrize("order", ORDERS)
def test_a_block_sum_of_shuffles_and_a_barrier_is_right_in_every_order(run, order):
    expected = np.arange(7 * 96).reshape(7, 96).sum(axis=1).repeat(96)
    assert run("sum", blocks=7, threads=96, order=order).tolist() == expected.tolist()


@pytest.mark.parametrize("order", ORDERS)
def test_a_removed_barrier_is_caught_in_every_order_with_both_lines(run, order):
    with pytest.raises(
        KernelFault, match=r"race: .* no barrier between\n  at .*:\d+.*\n    after "
    ):
        run("no_barrier", order=order)


def test_threads_run_forward_in_reverse_and_shuffled(run):
    forward, reverse, shuffled = (run("arrivals", 1, 45, order).tolist() for order in ORDERS)
    assert forward == list(range(45)) == reverse[::-1] == sorted(shuffled)
    assert shuffled not in (forward, reverse)


def test_every_block_finds_garbage_in_its_shared_memory(run):
    assert np.isnan(run("fresh_shared", blocks=8)).all()


def test_votes_are_gathered_from_the_warp_and_counted_over_the_block(run):
    ballots = [sum(1 << t % 32 for t in range(w, w + 32) if t % 3 == 0) for w in (0, 32)]
    assert run("votes").tolist() == [ballots[0] + 5] * 32 + [ballots[1] + 5] * 32


@pytest.mark.parametrize(
    ("mode", "report"),
    [
        ("partial_barrier", "divergence: only 63 of 64 threads"),
        ("partial_shuffle", "divergence: only 16 of 32 threads"),
        ("two_barriers", "divergence: thread 32 of block 0 waits at .* and others at"),
        ("past_array", "out of bounds: thread 63 of block 1 writes 8 bytes"),
        ("past_shared", "out of bounds: thread 63 of block 0 writes 8 bytes"),
        ("shuffle_as_barrier", "race: thread 0 of block 0 reads what thread 1 of block 0 wrote"),
        ("across_blocks", "race: thread 0 of block 1 writes what thread 0 of block 0 wrote"),
        ("misaligned", "misaligned"),
    ],
)
def test_a_wrong_kernel_is_reported_and_the_next_launch_is_unharmed(run, mode, report):
    with pytest.raises(KernelFault, match=report):
        run(mode, blocks=2)
    assert run("sum", threads=32).tolist() == [496] * 32


def test_standard_headers_are_missing_as_they_are_under_nvrtc():
    with pytest.raises(CompileError, match="cmath"):
        Kernel("#include <cmath>\n__global__ void nothing() {}", "nothing")
