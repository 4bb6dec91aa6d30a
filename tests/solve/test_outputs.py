"""`outputs` leaves vectors out of a batch's results, and changes nothing else."""

import pickle

import pytest

import gpusimplex as gs
from bench import workloads
from gpusimplex._model.result import VECTORS
from tests.support.batches import assert_only_kept, every_ending


@pytest.mark.parametrize("options", [{}, {"engine": "host"}, {"time_limit": 0}], ids=str)
@pytest.mark.parametrize("kept", [[], *([name] for name in sorted(VECTORS))], ids=str)
def test_any_vector_may_be_the_only_one(kept, options):
    arrays = every_ending(14) | options | {"device": "cpu"}
    assert_only_kept(gs.solve_batch(**arrays, outputs=kept), kept, gs.solve_batch(**arrays))


def test_neighbours_go_on_from_each_other_without_their_bases_being_kept():
    case = workloads.many_costs(30, 60, 130)
    results, whole = (gs.solve_batch(*case, outputs=kept, device="cpu") for kept in ([], None))
    assert_only_kept(results, [], whole)


def test_members_slices_and_pickles_lack_the_same_fields():
    whole = gs.solve_batch(**every_ending(14))
    results = gs.solve_batch(**every_ending(14), outputs=["objective", "x"])
    assert_only_kept(pickle.loads(pickle.dumps(results))[3:9], ["x"], whole[3:9])
    for result, wanted in zip(results, whole, strict=True):
        assert {name for name in VECTORS if getattr(result, name) is not None} == {"x"}
        assert (repr(result), result.message) == (repr(wanted), wanted.message)


def test_one_name_needs_no_list_and_a_wrong_one_is_refused():
    assert gs.solve_batch(1, [[1]], 2, outputs="row_duals").row_duals.tolist() == [[1]]
    with pytest.raises(ValueError, match=r"'row_dual', which is no .* did you mean 'row_duals'"):
        gs.solve_batch(1, [[1]], outputs=["row_dual"])
    with pytest.raises(TypeError, match="outputs must be a list of field names, not 3"):
        gs.solve_batch(1, [[1]], outputs=3)
    with pytest.raises(TypeError, match="only solve_batch takes outputs"):
        gs.solve(gs.Problem(1, [[1]]), outputs=["x"])


def test_a_call_that_needs_a_vector_that_was_left_out_names_it(tmp_path):
    problem, kept = gs.Problem(1, [[1]], 2), ["x", "row_activity", "row_duals", "reduced_costs"]
    (result,) = gs.solve_batch(1, [[1]], 2, outputs=kept)
    with pytest.raises(ValueError, match="sensitivity needs the result's basis; add that"):
        gs.sensitivity(problem, result)
    with pytest.raises(ValueError, match="write_solution needs the result's basis"):
        gs.write_solution(result, tmp_path / "answer.json")
    (result,) = gs.solve_batch(1, [[1]], 2, outputs=[*kept, "basis"])
    assert gs.sensitivity(problem, result).shadow_prices.tolist() == [1]
