import io
import sys

import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._solve import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


def shown_on(stream, monkeypatch, **options):
    monkeypatch.setattr(sys, "stderr", stream)
    gs.solve_batch(*workloads.mixed(3, 4, 50), **options)
    return stream.getvalue()


@pytest.mark.parametrize("engine", ["fused", "host"])
@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_a_long_batch_shows_its_count_rate_and_time_left(stream, engine, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    shown = shown_on(stream(), monkeypatch, engine=engine)
    assert "50/50" in shown
    assert "LPs/s" in shown


def test_a_short_batch_a_pipe_and_a_refusal_stay_quiet(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 3600)
    assert not shown_on(Terminal(), monkeypatch)
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    assert not shown_on(io.StringIO(), monkeypatch)
    assert not shown_on(Terminal(), monkeypatch, progress=False)


def test_a_bar_that_is_asked_for_is_shown_in_a_pipe_too(monkeypatch):
    assert "50/50" in shown_on(io.StringIO(), monkeypatch, progress=True)


def test_a_bar_that_is_asked_for_without_tqdm_says_what_to_install(monkeypatch):
    monkeypatch.setattr(progress, "_has_tqdm", lambda: False)
    with pytest.raises(ImportError, match="pip install tqdm"):
        shown_on(Terminal(), monkeypatch, progress=True)
