"""HiGHS does the solving here, so that only the reading is on trial."""

import pytest

import gpusimplex as gs
from tests.support.files import assert_same_bits, read_with_highs
from tests.support.public_data import FOLDER, expected
from tests.support.reference import solve_with_highs


@pytest.mark.filterwarnings("ignore:.*rewrote names")
@pytest.mark.parametrize("row", expected("formats"))
def test_each_file_gives_what_is_expected_and_converts_exactly(row, tmp_path):
    path = FOLDER / row["file"]
    if row["status"] == "refused":
        with pytest.raises(gs.FormatError, match=r"line \d+: .*(cut short|quadratic|Minimize)"):
            gs.read(path, relax=True)
        return
    if row["integers"] == "yes":
        with pytest.raises(gs.FormatError, match="must be integer"):
            gs.read(path)

    problem = gs.read(path, relax=row["integers"] == "yes")
    assert problem.A.shape == (int(row["rows"]), int(row["columns"]))
    status, objective = solve_with_highs(problem)
    assert status.name.lower() == row["status"]
    assert objective == pytest.approx(float(row["objective"] or "nan"), rel=1e-9, nan_ok=True)
    for name in ("m.mps", "m.lp"):
        gs.write(problem, tmp_path / name)
        assert_same_bits(gs.read(tmp_path / name), problem)


@pytest.mark.parametrize("row", expected("netlib", most_rows=400))
def test_netlib_reads_as_it_does_in_highs(row):
    assert_same_bits(gs.read(FOLDER / row["file"]), read_with_highs(FOLDER / row["file"]))
