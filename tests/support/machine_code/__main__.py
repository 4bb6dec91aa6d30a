"""Count what the batch workloads cost modelled GPUs, from the machine code that NVRTC makes."""

import argparse
import math
import sys
from functools import partial
from pathlib import Path

from bench import report
from bench.settings import Settings
from bench.workloads import BATCH, envelopment, many_costs, mixed, packing
from tests.support.machine_code.counting import count_batch
from tests.support.machine_code.devices import DEVICES
from tests.support.machine_code.tables import counts_table, profile_tables

# A gain that is real shows at these sizes too.
NEIGHBOURS = {
    "mixed-8x16-by-20000": partial(mixed, 8, 16, 20_000),
    "mixed-12x24-by-20000": partial(mixed, 12, 24, 20_000),
    "mixed-20x40-by-5000": partial(mixed, 20, 40, 5000),
    "mixed-45x90-by-1000": partial(mixed, 45, 90, 1000),
    "mixed-60x120-by-1000": partial(mixed, 60, 120, 1000),
    "packing-90x90-by-500": partial(packing, 90, 90, 500),
    "packing-110x110-by-500": partial(packing, 110, 110, 500),
    "costs-35x70-by-5000": partial(many_costs, 35, 70, 5000),
    "costs-48x96-by-5000": partial(many_costs, 48, 96, 5000),
    "envelopment-9x1500-by-1500": partial(envelopment, 1500, 5, 3),
    "envelopment-13x2500-by-2500": partial(envelopment, 2500, 7, 5),
}

# The share of a batch that is run. Three times as much moves the figures by about 2%.
SAMPLE_SHARE = 0.064


def main(arguments=None):
    parser = _parser()
    given = parser.parse_args(arguments)
    settings = Settings(seed=given.seed, peers=False, only=tuple(given.only))
    sets = {"": BATCH} | ({" at neighbouring sizes": NEIGHBOURS} if given.neighbours else {})
    tables = []
    for suffix, workloads in sets.items():
        for device in map(DEVICES.get, given.architecture or DEVICES):
            counts = {
                name: _count(name, workload(), device, given)
                for name, workload in settings.chosen(workloads)
            }
            if counts:
                tables.append(counts_table(f"One LP on a modelled {device.name}{suffix}", counts))
                print(tables[-1].markdown(), flush=True)
    if not tables:
        parser.error(f"no workload's name contains {' or '.join(given.only)}")
    given.output.mkdir(parents=True, exist_ok=True)
    report.save(given.output, report.describe_run(settings), tables)
    return int(any(table.faults for table in tables))


def _count(name, case, device, given):
    sample = given.sample or math.ceil(SAMPLE_SHARE * case.count())
    counts = count_batch(case, device, sample)
    if given.profile:
        for table in profile_tables(f"{name} on an {device.name}", counts, given.profile):
            print(table.markdown(), flush=True)
    return counts


def _positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be at least 1, not {text}")
    return int(text)


def _parser():
    parser = argparse.ArgumentParser("python -m tests.support.machine_code", description=__doc__)
    add = parser.add_argument
    add("--only", action="append", default=[], metavar="WORD", help="workloads named with WORD")
    add("--architecture", action="append", choices=DEVICES, help="default: both")
    add("--neighbours", action="store_true", help="add tables for sizes near the workloads'")
    add("--sample", type=_positive, metavar="LPS", help="how many LPs of each batch to run")
    add(
        "--profile",
        type=_positive,
        nargs="?",
        const=30,
        metavar="ROWS",
        help="print where the instructions and cycles go, by function, source line and opcode",
    )
    add("--seed", type=int, default=0)
    add("--output", type=Path, default=Path("results"), metavar="FOLDER", help="default: results")
    return parser


if __name__ == "__main__":
    sys.exit(main())
