"""The counts as tables of the benchmark."""

import functools
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from bench.tables import Table
from gpusimplex._kernels import cuda
from tests.support.machine_code.decoding import is_fp64

NOTE = (
    "A model's figures, not measurements: NVRTC's machine code, run on an interpreter with rough "
    "latencies and no instruction cache. Counts are for one LP, over all launches. SM cycles are "
    "the greatest of the latency over the resident blocks, the issue slots and the FP64 slots. "
    "Barriers are counted once for a block, and loads and instructions once for each warp."
)

_LOAD = re.compile(r"LDL?\b")

_COLUMNS = {
    "warp instructions": lambda counts: round(counts.total("issued")),
    "SM cycles": lambda counts: round(counts.sm_cycles),
    "resident warps": lambda counts: counts.main.launch.residency.blocks * counts.main.warps,
    "barriers": lambda counts: sum(
        counted.total("issued", lambda mnemonic: mnemonic.startswith("BAR.")) / counted.warps
        for counted in counts.launches
    ),
    "local loads": lambda counts: round(counts.total("local", _LOAD.match)),
    "FP64 instructions": lambda counts: round(counts.total("issued", is_fp64)),
    "pivot loop bytes": lambda counts: max(each.pivot_loop_bytes for each in counts.launches),
    "bound by": lambda counts: max(counts.main.demands, key=counts.main.demands.get),
    "pivots": lambda counts: counts.pivots,
    "LPs run": lambda counts: counts.lps_run,
    "compile seconds": lambda counts: sum(
        program.compiled.seconds for program in {each.launch.program for each in counts.launches}
    ),
}


def counts_table(title, counts_by_workload):
    table = Table(title, ["workload", *_COLUMNS], note=NOTE)
    for name, counts in counts_by_workload.items():
        table.rows.append([name, *(cell(counts) for cell in _COLUMNS.values())])
        table.faults += [f"{name}: {fault}" for fault in counts.faults]
    return table


def profile_tables(title, counts, length):
    """Where the instructions and the latency go, with at most `length` rows to a table."""
    yield _launches_table(title, counts)
    listing = counts.main.launch.program.listing
    ways = {
        "compiled function": [[frames[-1].function] for frames in listing.frames],
        "source function, with all inlined into it": [
            {frame.function for frame in frames} for frames in listing.frames
        ],
        "source line, with all inlined into it": [
            {_quoted(frame.file, frame.line) for frame in frames} for frames in listing.frames
        ],
        "opcode": [[mnemonic.partition(".")[0]] for mnemonic in listing.mnemonics],
    }
    for way, keys in ways.items():
        yield _profile_table(f"{title}, by {way}", counts.main, keys, length)


def _launches_table(title, counts):
    columns = ["kernel", "blocks", "threads", "registers", "stack bytes", "shared bytes"]
    columns += ["resident blocks", "L1 lines each", *counts.main.demands]
    table = Table(f"{title}: launches, and their demands in SM cycles an LP", columns)
    for counted in counts.launches:
        launch, compiled = counted.launch, counted.launch.program.compiled
        sizes = [launch.blocks, launch.threads, compiled.registers, compiled.stack_bytes]
        demands = map(round, counted.demands.values())
        table.rows.append([compiled.name, *sizes, launch.shared_bytes, *launch.residency, *demands])
    return table


def _profile_table(title, counted, keys, length):
    tallies, mnemonics = counted.launch.tallies, counted.launch.program.listing.mnemonics
    issued, lanes, cycles, local, misses = (
        tallies[field].sum(axis=1) for field in ("issued", "lanes", "cycles", "local", "misses")
    )
    fp64 = issued * np.array([is_fp64(mnemonic) for mnemonic in mnemonics])
    places = defaultdict(list)
    for place in np.flatnonzero(issued):
        for key in keys[place]:
            places[key].append(place)
    columns = ["% latency", "% instructions", "instructions", "% in loop", "FP64", "local"]
    table = Table(title, [*columns, "L1 misses", "lanes", "where"])
    for key in sorted(places, key=lambda key: -cycles[places[key]].sum())[:length]:
        own = places[key]
        count = issued[own].sum()
        shares = (cycles[own].sum() / cycles.sum(), count / issued.sum())
        in_loop = round(100 * tallies["issued"][own, 1].sum() / count)
        for_each_lp = [round(counted.weight * x[own].sum()) for x in (issued, fp64, local, misses)]
        row = [*(f"{100 * share:.1f}" for share in shares), for_each_lp[0], in_loop]
        table.rows.append([*row, *for_each_lp[1:], round(lanes[own].sum() / count), key])
    return table


@functools.cache
def _source_lines(file):
    path = Path(cuda.__file__).parents[1] / file
    return path.read_text().splitlines() if path.is_file() else []


def _quoted(file, line):
    return f"{file}:{line} {''.join(_source_lines(file)[line - 1 : line]).strip()[:60]}"
