"""The limits of a real device of each architecture, as NVIDIA publishes them."""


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
