"""Run a function in a process of its own, where it can be cut off, crash, or be weighed."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

# Children are forked from a server that has these loaded, and neither threads nor a GPU context.
_CONTEXT = multiprocessing.get_context("forkserver")
_PRELOADED = ("extremes", "race", "peers.highs", "peers.clp", "peers.piqp", "peers.daqp")
_CONTEXT.set_forkserver_preload([f"bench.{name}" for name in _PRELOADED])


class CutOffError(Exception):
    """The child used up the time that `cut_off_after` gave it."""


class ChildError(Exception):
    """The child raised an exception, or died."""


def run_apart(function: Callable[..., Any], *arguments: object) -> Any:
    """`function(*arguments)`, from a child process with our cores and one BLAS thread."""
    receiver, sender = _CONTEXT.Pipe(duplex=False)
    job = (sender, _cores(), function, arguments)
    child = _CONTEXT.Process(target=_serve, args=job, daemon=True)
    child.start()
    sender.close()
    try:
        with receiver:
            outcome = receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGPROF:
            raise CutOffError from None
        raise ChildError(f"died with exit code {child.exitcode}") from None
    child.join()
    if isinstance(outcome, ChildError):
        raise outcome
    return outcome


@contextlib.contextmanager
def cut_off_after(seconds: float) -> Iterator[None]:
    """End this child once the block has used that much processor time, in native code too."""
    if seconds <= 0:
        signal.raise_signal(signal.SIGPROF)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@contextlib.contextmanager
def on_one_core(turn: int) -> Iterator[None]:
    """Keep this thread and its children to one core, the next for each turn. Only Linux can."""
    cores = _cores()
    _keep_to(cores[turn % len(cores) :][:1] if cores else [])
    try:
        yield
    finally:
        _keep_to(cores)


def _cores() -> list[int]:
    return sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []


def _keep_to(cores: list[int]) -> None:
    if cores:
        os.sched_setaffinity(0, cores)


def _serve(
    sender: Connection, cores: list[int], function: Callable[..., Any], arguments: tuple[object]
) -> None:
    _keep_to(cores)
    try:
        with threadpool_limits(1):
            sender.send(function(*arguments))
    except Exception as error:
        sender.send(ChildError(f"{type(error).__name__}: {error}"))
