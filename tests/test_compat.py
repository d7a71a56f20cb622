"""Fails when a private BoTorch name that the library relies on changes."""

import pytest
import torch
from botorch import acquisition as acq
from botorch.models import ModelList, SingleTaskGP
from botorch.models.transforms import Normalize

from botorch_sbbo import _compat

X = torch.tensor([[0.0, 4], [2, 0], [4, 2]]).double()
Y = torch.tensor([[0.0], [1], [3]]).double()


@pytest.fixture
def model():
    return SingleTaskGP(X, Y, input_transform=Normalize(2)).eval()


def test_log_scales_are_recognised(model):
    log_ei = acq.qLogExpectedImprovement(model, 0.0)
    assert _compat.is_log_scale(log_ei)
    assert _compat.is_log_scale(acq.LogExpectedImprovement(model, 0.0))
    assert _compat.is_log_scale(acq.FixedFeatureAcquisitionFunction(log_ei, 2, [0], [1.0]))
    assert not _compat.is_log_scale(acq.qUpperConfidenceBound(model, 1.0))


def test_outcome_constraints_are_recognised(model):
    constrained = acq.qLogExpectedImprovement(model, 0.0, constraints=[lambda y: y[..., 0]])
    assert _compat.has_outcome_constraints(constrained)
    assert not _compat.has_outcome_constraints(acq.qLogExpectedImprovement(model, 0.0))


@pytest.mark.parametrize("incremental", [True, False])
def test_pending_points_are_told_from_the_baseline(model, incremental):
    options = {"prune_baseline": False, "incremental": incremental}
    noisy = acq.qLogNoisyExpectedImprovement(model, X[:2], **options)
    assert _compat.pending_points(noisy) is None
    noisy.set_X_pending(X[2:])
    assert torch.equal(_compat.pending_points(noisy), X[2:])
    assert torch.equal(_compat.observed_baseline(noisy), X[:2])


def test_training_inputs_are_those_before_any_transform(model):
    assert torch.equal(_compat.training_inputs(model), X)
    assert torch.equal(_compat.training_inputs(ModelList(model)), X)


def test_a_working_copy_shares_only_the_model(model):
    original = acq.qLogExpectedImprovement(model, 0.0)
    copy = _compat.working_copy(original)
    copy.set_X_pending(X[:1])
    copy(X[1:, None])
    assert copy.model is model and original.X_pending is None and original.sampler is None


@pytest.mark.filterwarnings("ignore::botorch.exceptions.warnings.NumericsWarning")
def test_fresh_utilities_average_to_the_acquisition(model):
    torch.manual_seed(0)
    point, ei = torch.ones(1, 2).double(), acq.qExpectedImprovement(model, 1.0)
    first, second = (_compat.fresh_utilities(ei, point, 20_000) for _ in range(2))
    exact = acq.ExpectedImprovement(model, 1.0)(point).item()
    assert first.shape == (20_000, 1) and not torch.equal(first, second)
    assert first.mean().item() == pytest.approx(exact, rel=0.05)
