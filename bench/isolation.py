"""Run a function in a process of its own, where it can be cut off, crash, or be weighed."""

from __future__ import annotations

import contextlib
import multiprocessing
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
    """`function(*arguments)`, from a child process with one BLAS thread."""
    receiver, sender = _CONTEXT.Pipe(duplex=False)
    child = _CONTEXT.Process(target=_serve, args=(sender, function, arguments), daemon=True)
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


def _serve(sender: Connection, function: Callable[..., Any], arguments: tuple[object]) -> None:
    try:
        with threadpool_limits(1):
            sender.send(function(*arguments))
    except Exception as error:
        sender.send(ChildError(f"{type(error).__name__}: {error}"))
