"""The kernel's verification is the twin of the host's: both are given the same doctored claims."""

import math
from dataclasses import replace

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._fused.cpu import verify_on_cpu
from gpusimplex._fused.inputs import inputs_of
from gpusimplex._fused.outputs import Outputs
from gpusimplex._model.options import Options
from gpusimplex._model.run import Run
from gpusimplex._verify.scaling import natural_scaling
from gpusimplex._verify.verification import Claim, verify
from tests.support.families import member, rescaled, whole_number_batch


@pytest.fixture(params=["dense", "sparse"])
def holds(request):
    def in_the_kernel(lp, claim):
        outputs, columns = Outputs(1, *lp.A.shape), len(lp.c)
        ray = "dual_ray" if claim.status is gs.Status.INFEASIBLE else "primal_ray"
        parts = {"status": claim.status, "x": claim.x, "row_duals": claim.row_duals, ray: claim.ray}
        parts |= {"column_states": claim.states[:columns], "row_states": claim.states[columns:]}
        for name, part in parts.items():
            outputs.arrays[name][0] = 0 if part is None else part
        run = Run(Options(), math.inf, skips_zeros=request.param == "sparse")
        verify_on_cpu(inputs_of(lp, None), outputs, run)
        return outputs.arrays["status"][0] == claim.status

    return in_the_kernel


def holds_on_the_host(lp, claim):
    return verify(lp, claim, natural_scaling(lp.A), Options(), 0, "cpu").status is claim.status


def true_claim(lp):
    result = gs.solve(lp, engine="fused")
    states = np.concatenate([result.basis.columns, result.basis.rows])
    ray = result.dual_ray if result.primal_ray is None else result.primal_ray
    return Claim(result.status, states, np.nan_to_num(result.x), result.row_duals, ray)


def doctored(claim, rng):
    """One entry of one part of the proof is changed by far more than any tolerance."""
    parts = {"OPTIMAL": ["x", "row_duals", "states"], "INFEASIBLE": ["ray"]}
    name = rng.choice(parts.get(claim.status.name, ["x", "ray"]))
    values = getattr(claim, name).copy()
    index = rng.integers(len(values))
    if name == "states":
        values[index] = (values[index] + rng.integers(1, 4)) % 4
    else:
        size = abs(values[index]) or np.abs(values).max() or 1.0
        values[index] += rng.choice([-3 * size, 0.01 * size, 3 * size, np.nan, np.inf])
    return replace(claim, **{name: values})


@pytest.mark.parametrize("decades", [0, 5])
def test_both_accept_the_truth_and_agree_on_doctored_claims(holds, decades):
    batch, rng = whole_number_batch(150, 5, 6, seed=decades), np.random.default_rng(0)
    verdicts = []
    for index in range(150):
        lp = rescaled(member(batch, index), rng, decades)
        claim = true_claim(lp)
        assert holds(lp, claim)
        assert holds_on_the_host(lp, claim)
        for forged in (doctored(claim, rng) for _ in range(4)):
            verdicts.append(holds(lp, forged))
            assert verdicts[-1] == holds_on_the_host(lp, forged), (index, forged)
    # A ray, or a degenerate optimum's dual, can be changed and still be a proof.
    assert np.mean(verdicts) < 0.3


def test_noise_is_no_proof_of_infeasibility(holds):
    """x = y and x >= 1 can be met, but a trace of the second row turns round-off into a margin."""
    lp = gs.Problem([0, 0], [[1, -1], [1, -1], [1, 0]], [0, 0, 1], [0, 0, np.inf], -np.inf)
    claim = Claim(gs.Status.INFEASIBLE, np.ones(5, np.int8), ray=np.array([1, -1, 1e-13]))
    assert not holds(lp, claim)
    assert not holds_on_the_host(lp, claim)


def test_noise_is_no_proof_of_unboundedness(holds):
    """The objective is bounded, and improves only along a negligible entry that a bound forbids."""
    lp = gs.Problem([0, -1], [[1, 1]], row_lower=0, upper=[np.inf, 1])
    claim = Claim(gs.Status.UNBOUNDED, np.ones(3, np.int8), np.zeros(2), ray=np.array([1, 1e-13]))
    assert not holds(lp, claim)
    assert not holds_on_the_host(lp, claim)
