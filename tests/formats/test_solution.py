import csv
import dataclasses
import json

import numpy as np
import pytest

import gpusimplex as gs
from tests.support.files import SHOP

OPTIMUM = gs.Result(
    status=gs.Status.OPTIMAL,
    objective=30.0,
    x=np.array([3, 1.5, -1]),
    row_activity=np.array([24.0, 6, 2]),
    row_duals=np.array([0.75, 0.5, 1]),
    reduced_costs=np.zeros(3),
    primal_ray=None,
    dual_ray=None,
    basis=gs.Basis([1, 1, 1], [2, 2, 0]),
    iterations=3,
    residuals=gs.Residuals(0.0, 0.0, 0.1 + 0.2, np.nan),
    message="Done.",
    device="cpu",
    engine="host",
)

INFEASIBLE = dataclasses.replace(
    OPTIMUM,
    status=gs.Status.INFEASIBLE,
    objective=np.nan,
    dual_ray=np.array([-1.0, 0, 2]),
    **dict.fromkeys(("x", "row_activity", "row_duals", "reduced_costs"), np.full(3, np.nan)),
)


def written(path, result, problem=SHOP):
    gs.write_solution(result, path, problem)
    return path.read_bytes().decode()


def test_json_keeps_the_layout_of_version_1(tmp_path):
    assert json.loads(written(tmp_path / "s.json", OPTIMUM)) == {
        "format_version": 1,
        "status": "optimal",
        "objective": 30.0,
        "iterations": 3,
        "message": "Done.",
        "x": {"paint": 3.0, "glue": 1.5, "spare": -1.0},
        "row_duals": {"resin": 0.75, "labour": 0.5, "link": 1.0},
        "row_activity": {"resin": 24.0, "labour": 6.0, "link": 2.0},
        "reduced_costs": {"paint": 0.0, "glue": 0.0, "spare": 0.0},
        "primal_ray": None,
        "dual_ray": None,
        "basis": {
            "columns": {"paint": "basic", "glue": "basic", "spare": "basic"},
            "rows": {"resin": "at_upper", "labour": "at_upper", "link": "at_lower"},
        },
        "residuals": {"primal": 0.0, "dual": 0.0, "gap": 0.30000000000000004, "ray": None},
        "device": "cpu",
        "engine": "host",
        "rerouted": 0,
    }


def test_csv_keeps_the_layout_of_version_1(tmp_path):
    assert written(tmp_path / "s.CSV", OPTIMUM).splitlines() == [
        "kind,name,value,dual,state,ray",
        "format_version,,1,,,",
        "status,optimal,,,,",
        "objective,,30.0,,,",
        "column,paint,3.0,0.0,basic,",
        "column,glue,1.5,0.0,basic,",
        "column,spare,-1.0,0.0,basic,",
        "row,resin,24.0,0.75,at_upper,",
        "row,labour,6.0,0.5,at_upper,",
        "row,link,2.0,1.0,at_lower,",
    ]


def test_absent_numbers_are_null_or_empty_and_a_ray_is_kept(tmp_path):
    record = json.loads(written(tmp_path / "s.json", INFEASIBLE, None), parse_constant=pytest.fail)
    assert (record["objective"], record["x"]["x0"]) == (None, None)
    assert record["dual_ray"] == {"r0": -1, "r1": 0, "r2": 2}
    assert "row,resin,,,at_upper,-1.0" in written(tmp_path / "s.csv", INFEASIBLE)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+a", "'+a"),
        ("-a", "'-a"),
        ("@a", "'@a"),
        (" =a", "' =a"),
        ("\ta", "'\ta"),
        ("a;=b", "a;'=b"),
        ('a,"=b"', 'a,"=b"'),
        ("a-b é", "a-b é"),
    ],
)
def test_a_name_never_becomes_a_formula(tmp_path, name, cell):
    problem = dataclasses.replace(SHOP, column_names=[name, "y", "z"])
    lines = list(csv.reader(written(tmp_path / "s.csv", OPTIMUM, problem).splitlines()))
    assert lines[4][:3] == ["column", cell, "3.0"]


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"\.json or \.csv"):
        gs.write_solution(OPTIMUM, tmp_path / "s.sol", SHOP)
