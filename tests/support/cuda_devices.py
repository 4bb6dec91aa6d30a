"""The limits of a real device of each architecture, as NVIDIA publishes them."""

from gpusimplex._fused.cuda.shapes import SizeClass


def _attributes(multiprocessors, threads, blocks, shared_kilobytes, reserved):
    return {
        "MultiProcessorCount": multiprocessors,
        "MaxThreadsPerMultiProcessor": threads,
        "MaxBlocksPerMultiprocessor": blocks,
        "MaxRegistersPerMultiprocessor": 65536,
        "MaxSharedMemoryPerMultiprocessor": 1024 * shared_kilobytes,
        "MaxSharedMemoryPerBlockOptin": 1024 * shared_kilobytes - reserved,
        "ReservedSharedMemoryPerBlock": reserved,
    }


ARCHITECTURES = {
    "sm_75": _attributes(40, 1024, 16, 64, 0),  # T4
    "sm_80": _attributes(108, 2048, 32, 164, 1024),  # A100
    "sm_90": _attributes(132, 2048, 32, 228, 1024),  # H100
    "sm_120": _attributes(170, 1536, 24, 100, 1024),  # RTX 5090
}

RTX_4090_ATTRIBUTES = _attributes(128, 1536, 24, 100, 1024)  # sm_89

# So few teams fit that a small batch already has more LPs than teams, and emulates quickly.
SMALL_DEVICE = _attributes(2, 1024, 2, 64, 0)

# Every build of the fused kernel, with the shape of a small LP that gets it.
SIZE_CLASSES = {
    SizeClass(32, 4, False): (7, 9),
    SizeClass(256, 4, False): (9, 30),
    SizeClass(256, 3, True): (25, 40),
    SizeClass(256, 2, True): (7, 230),
    SizeClass(0, 1, True): (3, 300),
    SizeClass(0, 0, True): (2, 2600),
    SizeClass(256, 3, False): (22, 46),
    SizeClass(256, 2, False): (7, 230),
    SizeClass(0, 1, False): (3, 300),
    SizeClass(0, 0, False): (2, 1300),
}
