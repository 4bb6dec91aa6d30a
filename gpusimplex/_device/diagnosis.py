"""Why a GPU cannot be used, and what to do about it, each in one line."""

from __future__ import annotations

_INSTALL = (
    'run pip install "gpusimplex[cuda13]", or "gpusimplex[cuda12]" if nvidia-smi shows CUDA 12'
)

_LIBRARIES = {"cublas": "cuBLAS", "cusolver": "cuSOLVER", "nvrtc": "NVRTC"}

# How NVRTC, cuBLAS, cuSOLVER and the runtime each refuse a GPU that their CUDA has dropped.
_SIGNS_OF_AN_OLD_GPU = ("--gpu-architecture", "arch_mismatch", "no kernel image")

NO_DEVICE = (
    "no CUDA device is visible; check nvidia-smi and CUDA_VISIBLE_DEVICES, "
    "and give a container --gpus all"
)

_SPAWN = 'use multiprocessing\'s "spawn" start method'

FORKED = f"CUDA does not survive a fork, and this process's parent had started it; {_SPAWN}"


def import_failed(error: Exception) -> str:
    """For an error from ``import cupy``."""
    if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
        return f"CuPy is not installed; {_INSTALL}"
    return f"CuPy is installed but fails to import ({_brief(error)}); uninstall it, and {_INSTALL}"


def driver_failed(error: Exception) -> str:
    """For an error from the first call into CUDA."""
    if "cudaErrorNoDevice" in str(error):
        return NO_DEVICE
    if "cudaErrorInsufficientDriver" in str(error):
        return (
            "the NVIDIA driver is missing, or older than CuPy's CUDA version; install or update "
            'it, give a container --gpus all, or use "gpusimplex[cuda12]" with an older driver'
        )
    if "cudaErrorInitializationError" in str(error):  # The parent may have used PyTorch, say.
        return f"CUDA does not start ({_brief(error)}); if this process was forked, {_SPAWN}"
    return f"CUDA does not start ({_brief(error)}); check nvidia-smi"


def no_such_device(count: int) -> str:
    """For a device number past the last."""
    return "the only device is cuda:0" if count == 1 else f"the devices are cuda:0 to {count - 1}"


def device_failed(index: int, error: BaseException) -> str:
    """For an error from the test calculation on one device."""
    text = str(error).lower()
    if is_out_of_memory(error):
        return f"cuda:{index} has no free memory ({_brief(error)})"
    if any(sign in text for sign in _SIGNS_OF_AN_OLD_GPU):
        return (
            f"CuPy's CUDA version does not support cuda:{index} ({_brief(error)}); for a GPU "
            'older than sm_75, uninstall cupy-cuda13x and run pip install "gpusimplex[cuda12]"'
        )
    if isinstance(error, (ImportError, OSError)) or "failure finding" in text:
        for key, library in _LIBRARIES.items():
            if key in text:
                return f"CuPy cannot load {library} ({_brief(error)}); {_INSTALL}"
    return f"cuda:{index} failed a test calculation ({_brief(error)})"


def build_failed(name: str, file_name: str, error: Exception) -> str:
    """For an error from compiling or loading a kernel."""
    return f"{file_name} cannot be compiled for {name} ({_brief(error)})"


def faulted(name: str, error: Exception) -> str:
    """For the error with which a device answers every call once a kernel has crashed."""
    lost = f"{name} has failed ({_brief(error)}), and only a new process can use it again"
    if "timeout" in str(error).lower():
        return f'{lost}; if it also drives a display, pass engine="host", whose launches are short'
    return lost


def does_not_fit(name: str, error: Exception) -> str:
    """For running out of memory in a solve."""
    return f"the LP does not fit on {name} ({_brief(error)})"


def is_out_of_memory(error: BaseException) -> bool:
    """Only CuPy's own pool raises MemoryError. Pinned memory and cuBLAS raise RuntimeError."""
    if isinstance(error, RuntimeError):
        return any(sign in str(error).lower() for sign in ("out of memory", "alloc_failed"))
    return isinstance(error, MemoryError)


def is_from_library(error: Exception) -> bool:
    """On a full GPU, cuBLAS may report NOT_INITIALIZED, and cuSOLVER an INTERNAL_ERROR."""
    return any(sign in str(error) for sign in ("CUBLAS_STATUS_", "CUSOLVER_STATUS_"))


def _brief(error: BaseException) -> str:
    """The first line that says something: CuPy frames some messages with rules."""
    lines = (line.strip() for line in str(error).splitlines())
    return next((line for line in lines if any(map(str.isalpha, line))), type(error).__name__)
