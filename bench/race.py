"""Find the rival: the fastest peer whose answers agree with ours."""

from __future__ import annotations

import itertools
import math
import pkgutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bench.isolation import ChildError, CutOffError, cut_off_after, run_apart
from bench.tables import Cell, show
from bench.timing import Timed, fastest, timed
from bench.workloads import Array, Case

# Each is imported by the child that runs it, so one that is not installed spoils no other.
PEERS = {
    "HiGHS dual": "bench.peers.highs:dual",
    "HiGHS interior": "bench.peers.highs:interior",
    "HiGHS warm": "bench.peers.highs:warm",
    "HiGHS warm dual": "bench.peers.highs:warm_dual",
    "HiGHS warm primal": "bench.peers.highs:warm_primal",
    "CLP": "bench.peers.clp:dual",
    "PIQP": "bench.peers.piqp:dense",
    "DAQP": "bench.peers.daqp:active_set",
}

# Ten times the solvers' own tolerances, relative to 1 + |objective|.
AGREEMENT = 1e-6

# These keep a matrix of n x n, which is beyond reason for more columns than this.
_SQUARE_IN_COLUMNS = ("PIQP", "DAQP")
_MOST_SQUARED_COLUMNS = 5000

# A sample holds about this many matrix entries, which takes a peer some tenths of a second.
_SAMPLE_ENTRIES = 400_000
_LEAST_SAMPLE, _MOST_SAMPLE = 50, 500
_QUICK_SAMPLE = 4

# A peer is cut off when it is clearly behind, but is let finish if that costs little.
_CLEARLY_BEHIND = 1.2
_CHEAP_SECONDS = 1.0
_LONGEST_SECONDS = 120.0

# On a shared machine, the same work can take this many times as long from one second to the next.
_WITHIN_NOISE = 1.7


@dataclass(frozen=True)
class Rules:
    """What differs from one set of workloads to another."""

    peers: tuple[str, ...]
    thread_rounds: int  # In each turn, so that they are spread over more than one slow spell.
    samples: bool = True  # Whether a peer solves a sample of a batch, or all of it.


@dataclass(frozen=True)
class Finish:
    """How a peer fared. `seconds` is for one LP, and is a lower bound if it was cut off."""

    peer: str
    seconds: float | None = None
    cut_off: bool = False
    trouble: str = ""

    @property
    def counts(self) -> bool:
        return not self.cut_off and not self.trouble

    def milliseconds(self) -> Cell:
        if self.seconds is None:
            return self.trouble
        if self.counts:
            return 1e3 * self.seconds
        text = show(1e3 * self.seconds)
        return f"> {text}" if self.cut_off else f"{text} ({self.trouble})"


def heat(case: Case, objectives: Array, rules: Rules, quick: bool) -> tuple[list[Case], Array]:
    """The LPs that each peer solves, and their optima: an even sample of those that are known."""
    (known,) = np.isfinite(objectives).nonzero()
    size = sample_size(math.prod(case.A.shape[-2:]), quick)
    sample = even_sample(known, size) if quick or rules.samples else known
    if case.A.ndim == 2 and not set(rules.peers) & set(_SQUARE_IN_COLUMNS):
        case = case._replace(A=sparse.csc_array(case.A))  # Once, and not for each LP and pass.
    return [case.item(index) for index in sample], objectives[sample]


def sample_size(entries: int, quick: bool) -> int:
    """How many LPs with so many matrix entries a peer solves."""
    size = min(max(_SAMPLE_ENTRIES // entries, _LEAST_SAMPLE), _MOST_SAMPLE)
    return _QUICK_SAMPLE if quick else size


def even_sample(lps: NDArray[np.intp], size: int) -> NDArray[np.intp]:
    return lps[np.linspace(0, len(lps) - 1, min(size, len(lps))).astype(np.intp)]


def race(lps: Sequence[Case], objectives: Array, peers: Sequence[str]) -> dict[str, Finish]:
    """Time each of `peers` that applies to `lps`, whose optima are `objectives`."""
    finishes: dict[str, Finish] = {}
    for peer in _likely_fastest_first(lps, peers):
        leader = rival(finishes.values())
        limit = _LONGEST_SECONDS
        if leader and leader.seconds:
            limit = max(_CHEAP_SECONDS, _CLEARLY_BEHIND * leader.seconds * len(lps))
        finishes[peer] = time_peer(peer, lps, objectives, limit)
    return finishes


def rematch(
    lps: Sequence[Case], objectives: Array, finishes: dict[str, Finish]
) -> dict[str, Finish]:
    """Time again the peers that may be the fastest, and keep each one's better time."""
    leader, better = rival(finishes.values()), dict(finishes)
    for peer, finish in finishes.items():
        if leader and finish.counts and finish.seconds <= _WITHIN_NOISE * leader.seconds:
            again = time_peer(peer, lps, objectives, _LONGEST_SECONDS)
            better[peer] = rival([finish, again])
    return better


def rival(finishes: Iterable[Finish]) -> Finish | None:
    counted = [finish for finish in finishes if finish.counts]
    return min(counted, key=lambda finish: finish.seconds or 0, default=None)


def time_peer(peer: str, lps: Sequence[Case], objectives: Array, limit: float) -> Finish:
    """One peer on `lps`, with `limit` seconds for all of them."""
    try:
        seconds, theirs = run_apart(_fastest_pass, PEERS[peer], lps, limit)
    except CutOffError:
        return Finish(peer, limit / len(lps), cut_off=True)
    except ChildError as error:
        return Finish(peer, trouble=str(error))
    return Finish(peer, seconds / len(lps), trouble=_trouble(objectives, theirs))


def agree(ours: Array | float, theirs: Array | float) -> NDArray[np.bool_]:
    return np.isclose(theirs, ours, rtol=AGREEMENT, atol=AGREEMENT)


def _trouble(ours: Array, theirs: Array) -> str:
    for word, wrong in (("failed", np.isnan(theirs)), ("disagreed", ~agree(ours, theirs))):
        if wrong.any():
            return word if len(ours) == 1 else f"{word} on {wrong.sum()} of {len(ours)}"
    return ""


def _likely_fastest_first(lps: Sequence[Case], peers: Sequence[str]) -> list[str]:
    """The order only saves time: every peer may take as long as the fastest before it."""
    A = lps[0].A
    rows, columns = A.shape
    if "PIQP" in peers:
        favours_simplex = columns > 3 * rows or 2 * np.count_nonzero(A) < A.size
        peers = ["CLP" if favours_simplex else "PIQP", *peers]
    left_out = set(_SQUARE_IN_COLUMNS if columns > _MOST_SQUARED_COLUMNS else ())
    if len(lps) == 1 or lps[1].A is not A:
        left_out |= {peer for peer in peers if "warm" in peer}
    return [peer for peer in dict.fromkeys(peers) if peer not in left_out]


def _fastest_pass(path: str, lps: Sequence[Case], limit: float) -> Timed:
    peer = pkgutil.resolve_name(path)
    # Only the first pass can lose the race; a later one that is slow is just not the fastest.
    limits = itertools.chain([limit], itertools.repeat(_LONGEST_SECONDS))

    def one_pass() -> Timed:
        # A batch begins with an LP off the clock, so that a sample pays for no cold start.
        lead_in = list(lps[-1:]) if len(lps) > 1 else []
        allowed, spent, objectives = next(limits), 0.0, []
        for position, call in enumerate(peer([*lead_in, *lps]), -len(lead_in)):
            with cut_off_after(allowed - spent):
                seconds, answer = timed(call.solve)
            if position >= 0:
                spent += seconds
                objectives.append(call.objective(answer))
        return Timed(spent, np.array(objectives))

    return fastest(one_pass)
