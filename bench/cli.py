"""Time gpusimplex against its peers, and check that the answers agree.

Prints Markdown, and writes benchmark.json, benchmark.md and benchmark.png. The exit status is 1
if an answer of ours is wrong or unconfirmed. docs/performance.md explains the method.
"""

from __future__ import annotations

import argparse
import os
import pkgutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

import gpusimplex as gs
from bench import report
from bench.applications.libraries import stored_batches
from bench.settings import Settings
from bench.tables import Table

# Each is a function from Settings to tables, imported when its turn comes.
DEFAULT_PARTS = {
    "batches": "bench.comparison:batches",
    "singles": "bench.comparison:singles",
    "others": "bench.comparison:others",
    "applications": "bench.applications.parts:applications",
    "cvxpy": "bench.applications.modelling:cvxpy_batch",
    "tiny": "bench.latency:tiny",
    "resolve": "bench.latency:resolve",
    "import": "bench.latency:importing",
    "million": "bench.extremes:million",
    "patched": "bench.extremes:patched",
    "lopsided": "bench.extremes:lopsided",
    "growth": "bench.growth:growth",
    "loops": "bench.growth:loops",
    "gpu": "bench.gpu:measure",
    "large": "bench.stages:on_gpu",
}
PARTS = {
    **DEFAULT_PARTS,
    "libraries": "bench.applications.parts:collected",
    "netlib": "bench.netlib:measure",
    "host-share": "bench.stages:host_share",
    "reading": "bench.reading:measure",
    "basis-updates": "bench.basis.updates:measure",
    "basis-claims": "bench.basis.claims:measure",
}

# These default parts have named workloads, from which --only chooses.
_PARTS_WITH_WORKLOADS = ("batches", "singles", "others", "applications", "lopsided", "large")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(arguments)
    try:
        settings = _settings(given)
        parts = _parts(given.parts, settings)
        _require_writable(given.output)
    except (ValueError, RuntimeError) as error:
        parser.error(str(error))

    run = report.describe_run(settings)
    print(report.preamble(run), flush=True)
    tables: list[Table] = []
    try:
        for table in _tables(parts, settings):
            print(table.markdown(), flush=True)
            tables.append(table)
    finally:  # An interrupted run keeps what it measured.
        if tables:
            report.save(given.output, run, tables)
            print(f"The results are in {given.output}", file=sys.stderr)
    if not tables:
        parser.error(f"no workload's name contains {' or '.join(settings.only)}")
    return int(any(table.faults for table in tables))


def _tables(parts: Sequence[str], settings: Settings) -> Iterator[Table]:
    for part in parts:
        print(f"Measuring {part}", file=sys.stderr, flush=True)
        yield from (table for table in pkgutil.resolve_name(PARTS[part])(settings) if table.rows)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    extra = ", ".join(part for part in PARTS if part not in DEFAULT_PARTS)
    add("parts", nargs="*", help=f"by default {', '.join(DEFAULT_PARTS)}; on request {extra}")
    add(
        "--only",
        action="append",
        default=[],
        metavar="WORD",
        help="workloads with WORD in their name",
    )
    add("--seed", type=int, default=0)
    add("--device", default="auto", help="auto (a GPU as well, if usable), cpu, cuda or cuda:N")
    add("--no-peers", action="store_true", help="time our side alone")
    add("--quick", action="store_true", help="shrink every workload, to check agreement alone")
    add("--output", type=Path, default=Path("results"), metavar="FOLDER", help="default: results")
    add(
        "--data",
        type=Path,
        default=os.environ.get("GPUSIMPLEX_TEST_DATA") or None,
        metavar="FOLDER",
        help="the public LP files, for netlib and libraries; default: $GPUSIMPLEX_TEST_DATA",
    )
    return parser


def _settings(given: argparse.Namespace) -> Settings:
    if given.seed < 0:
        raise ValueError(f"--seed must be at least 0, not {given.seed}")
    device = _usable_device(given.device)
    return Settings(
        given.seed, device, given.quick, not given.no_peers, tuple(given.only), given.data
    )


def _usable_device(wanted: str) -> str:
    """The name of the device, found by solving on it."""
    lp = gs.Problem([-1.0], [[1.0]], row_upper=1.0)
    if wanted != "auto":
        return gs.solve(lp, device=wanted).device
    try:
        return gs.solve(lp, device="cuda").device
    except RuntimeError as error:
        print(f"Timing the CPU alone: {error}", file=sys.stderr)
        return "cpu"


def _parts(named: Sequence[str], settings: Settings) -> Sequence[str]:
    for part in named:
        if part not in PARTS:
            raise ValueError(f"there is no part {part!r}; choose from {', '.join(PARTS)}")
    if "netlib" in named and not (settings.data and (settings.data / "expected.csv").is_file()):
        raise ValueError("netlib needs --data, a folder with expected.csv and the files it lists")
    if "libraries" in named and not stored_batches(settings.data):
        raise ValueError("libraries needs --data, a folder whose batches/ holds npz files")
    if "host-share" in named and find_spec("tests") is None:
        raise ValueError("host-share runs only in a checkout, whose tests hold CuPy's stand-in")
    if named:
        return named
    return _PARTS_WITH_WORKLOADS if settings.only else list(DEFAULT_PARTS)


def _require_writable(folder: Path) -> None:
    """Find out now, and not after minutes of timing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"cannot write to {folder}: {error.strerror}") from error
