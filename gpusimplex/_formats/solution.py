"""One result by name, as JSON for programs and as CSV for spreadsheets."""

from __future__ import annotations

import csv
import io
import json
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from gpusimplex._model.arrays import Floats, States
from gpusimplex._model.basis import State
from gpusimplex._model.result import Result
from gpusimplex._model.status import Status

# Fields may be added within a version. It rises only if one is removed or changes its meaning.
FORMAT_VERSION = 1

# Where a spreadsheet would begin a formula: at the start of a cell, which in some locales
# follows a semicolon, and with the full-width signs of East Asian keyboards too.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[ \"]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r\n])")


def solution_record(result: Result, columns: Sequence[str], rows: Sequence[str]) -> dict[str, Any]:
    """Every field of the result in JSON's own types, with None for whatever is absent."""
    return {
        "status": result.status.name.lower(),
        "objective": finite(result.objective),
        "iterations": int(result.iterations),
        "message": result.message,
        "x": by_name(columns, result.x),
        "row_duals": by_name(rows, result.row_duals),
        "row_activity": by_name(rows, result.row_activity),
        "reduced_costs": by_name(columns, result.reduced_costs),
        "primal_ray": None if result.primal_ray is None else by_name(columns, result.primal_ray),
        "dual_ray": None if result.dual_ray is None else by_name(rows, result.dual_ray),
        "basis": {
            "columns": dict(zip(columns, state_names(result.basis.columns), strict=True)),
            "rows": dict(zip(rows, state_names(result.basis.rows), strict=True)),
        },
        "residuals": {name: finite(value) for name, value in vars(result.residuals).items()},
        "device": result.device,
        "engine": result.engine,
        "rerouted": int(result.rerouted),
        "format_version": FORMAT_VERSION,
    }


def unsolved_record(message: str) -> dict[str, Any]:
    """The main fields of a record, for a model that could not be read or was refused."""
    return {
        "status": Status.INVALID.name.lower(),
        "objective": None,
        "iterations": 0,
        "message": message,
        "x": {},
        "row_duals": {},
        "format_version": FORMAT_VERSION,
    }


def json_text(result: Result, columns: Sequence[str], rows: Sequence[str]) -> Iterator[str]:
    """The record, indented."""
    record = solution_record(result, columns, rows)
    yield json.dumps(record, allow_nan=False, ensure_ascii=False, indent=1) + "\n"


def csv_text(result: Result, columns: Sequence[str], rows: Sequence[str]) -> Iterator[str]:
    """One table: three lines about the whole, then a line for each column and each row."""
    record = solution_record(result, columns, rows)
    text = io.StringIO()
    table = csv.DictWriter(text, ["kind", "name", "value", "dual", "state", "ray"])
    table.writeheader()
    table.writerow({"kind": "format_version", "value": FORMAT_VERSION})
    table.writerow({"kind": "status", "name": record["status"]})
    table.writerow({"kind": "objective", "value": record["objective"]})
    parts = {
        "column": ("x", "reduced_costs", "primal_ray"),
        "row": ("row_activity", "row_duals", "dual_ray"),
    }
    for kind, (values, duals, ray) in parts.items():
        table.writerows(
            {
                "kind": kind,
                "name": _FORMULA_START.sub(r"\g<0>'", name),
                "value": record[values][name],
                "dual": record[duals][name],
                "state": state,
                "ray": (record[ray] or {}).get(name),
            }
            for name, state in record["basis"][f"{kind}s"].items()
        )
    yield text.getvalue()


def finite(value: float) -> float | None:
    """Strict JSON has no NaN and no infinity."""
    return float(value) if math.isfinite(value) else None


def by_name(names: Sequence[str], values: Floats) -> dict[str, float | None]:
    """A vector as a JSON object."""
    return dict(zip(names, map(finite, values.tolist()), strict=True))


def state_names(states: States) -> list[str]:
    """Each state as a word: ``at_lower``."""
    words = [state.name.lower() for state in State]
    return [words[code] for code in states.tolist()]
