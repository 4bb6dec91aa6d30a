"""The ``gpusimplex`` command. Each subcommand is a module with `describe` and `run`."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from gpusimplex._model.options import suggestion
from gpusimplex._version import __version__
from gpusimplex.interfaces._cli import batch, convert, info, solve
from gpusimplex.interfaces._cli.parser import Parser
from gpusimplex.interfaces._cli.reporting import EXPLAINED_ERRORS, Exit, complain, terminal

_COMMANDS = {"solve": solve, "batch": batch, "convert": convert, "info": info}

_EXAMPLES = """\
examples:
  gpusimplex solve model.mps.gz
  gpusimplex batch problems.npz answers.npz
  gpusimplex solve --help

exit status:
  0  every LP was proved optimal, infeasible or unbounded
  1  a limit, Ctrl-C or numerical trouble stopped one
  2  a file or an argument is bad
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit status."""
    try:
        with terminal():
            return _run(list(sys.argv[1:] if arguments is None else arguments))
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        return Exit.BROKEN_PIPE
    except KeyboardInterrupt:
        complain("interrupted")
        return Exit.UNFINISHED
    except EXPLAINED_ERRORS as error:
        complain(error)
        return Exit.BAD_INPUT


def _run(arguments: list[str]) -> int:
    if not arguments or arguments[0].startswith("-"):
        if _COMMANDS.keys() & arguments and arguments[0] not in ("-h", "--help", "--version"):
            raise ValueError("the command comes first, as in gpusimplex solve model.mps --json")
        _overview().parse(arguments[:1])
        raise ValueError(f"name a command: {', '.join(_COMMANDS)}; --help says more")
    name = arguments[0]
    if name not in _COMMANDS:
        hint = suggestion(name, _COMMANDS) or f"; the commands are {', '.join(_COMMANDS)}"
        if os.path.isfile(name):
            hint = f"; to solve that file, run gpusimplex solve {name}"
        raise ValueError(f"there is no command {name!r}{hint}")
    command = _COMMANDS[name]
    parser = Parser(f"gpusimplex {name}", str(command.__doc__), command.EXAMPLES)
    command.describe(parser)
    return int(command.run(parser.parse(arguments[1:])))


def _overview() -> Parser:
    listing = "".join(f"\n  {name:9}{command.__doc__}" for name, command in _COMMANDS.items())
    summary = "Solve dense linear programs, on a GPU or the CPU, and verify every answer."
    parser = Parser("gpusimplex", f"{summary}\n\ncommands:{listing}", _EXAMPLES)
    parser.usage = "gpusimplex COMMAND [ARGUMENT ...]"
    parser.add_argument("--version", action="version", version=f"gpusimplex {__version__}")
    return parser
