"""What a run leaves in its folder: JSON, Markdown and a chart, with the machine that it ran on."""

from __future__ import annotations

import contextlib
import json
import os
import platform
from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime, timezone
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

from bench.chart import draw
from bench.settings import Settings
from bench.tables import Table

FORMAT = "gpusimplex-benchmark"
FORMAT_VERSION = 1

_PACKAGES = ("gpusimplex", "numpy", "scipy", "highspy", "cylp", "piqp", "daqp", "cvxpy")


def describe_run(settings: Settings) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": FORMAT_VERSION,
        "date": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "hardware": {
            "processor": _processor(),
            "cores": os.cpu_count(),
            "memory_bytes": os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
            "gpu": _gpu(settings.device),
            "system": f"{platform.system()} {platform.machine()}",
            "blas": _blas(),
        },
        "software": {"python": platform.python_version(), **_versions()},
        "settings": {name: value for name, value in asdict(settings).items() if name != "data"},
    }


def caption(run: dict[str, Any]) -> str:
    hardware, settings = run["hardware"], run["settings"]
    parts = (hardware["gpu"], hardware["processor"], f"{hardware['cores']} cores", hardware["blas"])
    warning = "; a quick run, whose times mean nothing" if settings["quick"] else ""
    return f"{', '.join(filter(None, parts))}; seed {settings['seed']}{warning}"


def preamble(run: dict[str, Any]) -> str:
    software = ", ".join(f"{name} {version}" for name, version in run["software"].items())
    return f"{caption(run)}.\n{software}.\n"


def save(folder: Path, run: dict[str, Any], tables: Sequence[Table]) -> None:
    record = {**run, "tables": [asdict(table) for table in tables]}
    page = "\n".join([preamble(run), *(table.markdown() for table in tables)])
    (folder / "benchmark.json").write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
    (folder / "benchmark.md").write_text(page, encoding="utf-8")
    draw(tables, caption(run), folder / "benchmark.png")


def _processor() -> str:
    with contextlib.suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


def _gpu(device: str) -> str | None:
    if device == "cpu":
        return None
    from gpusimplex._device.inventory import describe_gpus

    return next(gpu.description for gpu in describe_gpus() if gpu.name == device)


def _blas() -> str:
    """With the kernels that it chose, since an environment variable can force slow ones."""
    libraries = [info for info in threadpool_info() if info["user_api"] == "blas"]
    names = {
        f"{info['internal_api']} ({info.get('architecture', 'generic')})" for info in libraries
    }
    return " and ".join(sorted(names))


def _versions() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
