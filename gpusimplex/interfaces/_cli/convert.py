"""Write a model in another format."""

from __future__ import annotations

from argparse import Namespace

import gpusimplex as gs
from gpusimplex._formats.suffixes import MODEL_FORMATS, format_of
from gpusimplex.interfaces._cli.outputs import check_output
from gpusimplex.interfaces._cli.parser import Parser, solver_options
from gpusimplex.interfaces._cli.reporting import Exit

EXAMPLES = """\
OUT's suffix names its format: .mps or .lp, with .gz, .bz2 or .xz if wanted, or .npz.

examples:
  gpusimplex convert model.mps.gz model.lp
  gpusimplex convert integer.lp relaxation.npz --relax
"""


def describe(parser: Parser) -> None:
    """Declare the arguments."""
    parser.usage = "gpusimplex convert IN OUT [OPTION ...]"
    add = parser.add_argument
    add("input", metavar="IN", help="the model to read")
    add("output", metavar="OUT", help="the file to write")
    parser.add_relax()
    add("--fixed", action="store_true", help="write strict fixed MPS, which rounds long numbers")
    parser.add_solver_options(only=["memory_limit"])


def run(arguments: Namespace) -> Exit:
    """Read, then write."""
    limits = solver_options(arguments)
    format_of(arguments.output, MODEL_FORMATS)
    check_output(arguments.output, [arguments.input])
    problem = gs.read(arguments.input, arguments.relax, **limits)
    gs.write(problem, arguments.output, fixed=arguments.fixed)
    return Exit.VERDICT
