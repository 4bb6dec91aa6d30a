"""Plain MPS cannot say "maximise". Some writers say it in a comment, and some leave it out."""

from __future__ import annotations

from collections.abc import Mapping

from gpusimplex._formats.builder import ModelBuilder

_SENSE_LEFT_OUT = (
    "whose MPS files leave out {}; it is read as a minimisation, and may be meant as a maximisation"
)


def infer_sense(
    builder: ModelBuilder, comments: Mapping[str, int], objective: str, line: int
) -> None:
    """For a file with no OBJSENSE, from the comments before ROWS and the objective's row.

    `comments` maps each one, in lower case and with no blanks, to its line.
    """
    if "*sense:maximize" in comments:  # PuLP
        builder.maximize = True
    elif comment := comments.get("*<metaorigsense='max'>"):
        builder.maximize = True
        builder.negate_costs()  # lp_solve leaves the constant's sign alone.
        builder.warn(
            comment,
            "lp_solve",
            "has negated the costs of a maximisation; that is undone, "
            "while other readers minimise the costs as they stand",
        )
    elif comment := comments.get("*format:freemps") or comments.get("*format:fixedmps"):
        left_out = _SENSE_LEFT_OUT.format("the objective's sense and constant")
        builder.warn(comment, "the file is from GLPK,", left_out)
    elif objective == "OBJROW":
        left_out = _SENSE_LEFT_OUT.format("the objective's sense")
        builder.warn(line, "OBJROW is the mark of CBC and python-mip,", left_out)
