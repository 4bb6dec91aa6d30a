"""The public LP files, which live outside the project in the folder GPUSIMPLEX_TEST_DATA names."""

import csv
import os
from pathlib import Path

import pytest

FOLDER = Path(os.environ.get("GPUSIMPLEX_TEST_DATA") or "absent")

needs_public_data = pytest.mark.skipif(
    not os.environ.get("GPUSIMPLEX_TEST_DATA"), reason="GPUSIMPLEX_TEST_DATA is not set"
)


def expected(folder, most_rows=None):
    """One pytest parameter for each row of expected.csv under `folder`."""
    if not os.environ.get("GPUSIMPLEX_TEST_DATA"):
        return [pytest.param(None, marks=needs_public_data)]
    with (FOLDER / "expected.csv").open(encoding="utf-8") as file:
        return [
            pytest.param(row, id=row["file"])
            for row in csv.DictReader(file)
            if row["file"].startswith(f"{folder}/")
            and (most_rows is None or int(row["rows"]) <= most_rows)
        ]
