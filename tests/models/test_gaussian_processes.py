"""The GPs against exact answers, and what sets each apart."""

import pytest
import torch
from botorch.models import SingleTaskGP
from gpytorch.kernels import ScaleKernel

from botorch_sbbo import Binary, Categorical, Integer, Ordinal, Real, Space, fit_surrogate
from botorch_sbbo.models import AutoGP, HeatKernelGP, SequenceGP, TanimotoGP, TanimotoKernel

BITS = torch.tensor([[1.0, 1, 0], [0, 1, 1], [0, 0, 0], [1, 1, 1]]).double()
SIMILARITY = torch.tensor([[3.0, 1, 0, 2], [1, 3, 0, 2], [0, 0, 3, 0], [2, 2, 0, 3]]).double() / 3


def sequences(letters, length):
    return Space({f"x{i}": Categorical(letters) for i in range(length)})


def test_the_tanimoto_kernel_handles_batches_diagonals_and_empty_rows():
    kernel, batch = TanimotoKernel(), torch.stack([BITS, BITS.flip(0)])
    torch.testing.assert_close(kernel(BITS).to_dense(), SIMILARITY)
    torch.testing.assert_close(kernel(batch).to_dense()[1], SIMILARITY.flip(0, 1))
    torch.testing.assert_close(kernel(batch, BITS, diag=True)[1], SIMILARITY.flip(0).diagonal())
    points = BITS.clone().requires_grad_()
    kernel(points).to_dense().sum().backward()
    assert points.grad.isfinite().all()


def test_the_tanimoto_kernel_works_in_a_stock_gp():
    Y = BITS.sum(1, keepdim=True)
    model = SingleTaskGP(BITS, Y, 1e-4 + 0 * Y, covar_module=ScaleKernel(TanimotoKernel()))
    torch.testing.assert_close(fit_surrogate(model).posterior(BITS).mean, Y, atol=0.01, rtol=0)


def test_the_posterior_is_the_textbook_one():
    Y = torch.tensor([[1.0], [4], [0]]).double()
    model = fit_surrogate(TanimotoGP(BITS[:3], Y))
    noise, excess = model.hyperparameters.exp()
    prior = Y.var(correction=0) * (1 + (1 + excess) * SIMILARITY)
    observed = prior[:3, :3] + Y.var(correction=0) * (noise + 1e-6) * torch.eye(3)
    gain = prior[:, :3] @ observed.inverse()
    posterior = model.posterior(BITS)
    torch.testing.assert_close(posterior.mean, Y.mean() + gain @ (Y - Y.mean()))
    torch.testing.assert_close(posterior.distribution.covariance_matrix, prior - gain @ prior[:3])


@pytest.mark.parametrize("model_class", [TanimotoGP, HeatKernelGP, SequenceGP, AutoGP])
def test_intervals_cover_data_from_the_prior(model_class):
    class Unstandardised(model_class):
        def _standardization(self):
            return 0.0, 1.0

    torch.manual_seed(0)
    space, scores = sequences("abc", 6), []
    for seed in range(30):
        X = space.sample(70, seed=seed)
        truth = Unstandardised(X, X[:, :1], space=space)
        truth.hyperparameters = torch.normal(*truth._prior.T)
        truth._condition()
        covariance = truth._prior_covariance(truth._embedded, truth._embedded)
        f = torch.linalg.cholesky(covariance + 1e-8 * torch.eye(70)) @ torch.randn(70, 1).double()
        Y = f + truth._noise_variance().sqrt() * torch.randn(70, 1)
        posterior = fit_surrogate(Unstandardised(X[:40], Y[:40], space=space)).posterior(X[40:])
        scores.append(((f[40:] - posterior.mean) / posterior.variance.sqrt()).abs())
    scores = torch.cat(scores)
    assert (scores < 0.674).double().mean() == pytest.approx(0.5, abs=0.08)
    assert (scores < 1.645).double().mean() == pytest.approx(0.9, abs=0.06)
    assert (scores < 1.645 / 2).double().mean() < 0.7


@pytest.mark.parametrize("model_class", [TanimotoGP, HeatKernelGP, AutoGP])
@pytest.mark.parametrize("parameter", [Ordinal([0, 1, 5, 9]), Integer(0, 9), Real(0, 9)])
def test_nearer_values_are_more_alike(model_class, parameter):
    X = torch.tensor([[0.0], [1], [5], [9]]).double()
    model = fit_surrogate(model_class(X[:1], X[:1], space=Space({"x": parameter})))
    assert (model.posterior(X).variance.diff(dim=0) > 0).all()


def test_a_plateau_does_not_shrink_the_tanimoto_variance():
    space = sequences("abcd", 12)
    X = space.sample(120, seed=0)
    X[20:, :6] = 0
    Y = (X[:, :6] == 0).sum(1, keepdim=True).double()
    assert fit_surrogate(TanimotoGP(X, Y, space=space))._variances[0] == pytest.approx(1, abs=0.1)


def test_the_heat_kernel_gives_a_parameter_that_matters_the_higher_rate():
    space = sequences("abcd", 5)
    X = space.sample(60, seed=0)
    model = fit_surrogate(HeatKernelGP(X, (X[:, 2:3] * 2).sin(), space=space))
    assert model.hyperparameters[-5:].argmax() == 2


def test_without_shared_levels_the_sequence_gp_is_the_heat_gp():
    space = Space({"a": Categorical("xyz"), "b": Categorical("uvw"), "c": Binary()})
    X = space.sample(18, seed=0)
    heat, sequence = (
        fit_surrogate(kind(X[:9], X[:9].sum(1, keepdim=True), space=space)).posterior(X)
        for kind in (HeatKernelGP, SequenceGP)
    )
    assert torch.equal(heat.mean, sequence.mean) and torch.equal(heat.variance, sequence.variance)


@pytest.mark.parametrize("model_class", [SequenceGP, AutoGP])
@pytest.mark.parametrize("letters", ["ACGU", "ACDEFGHIKLMNPQRSTVWY"])
def test_what_is_learnt_at_one_position_carries_to_the_others(model_class, letters):
    space = sequences(letters, 20)
    X = space.sample(160, seed=0)
    Y = (X == 0).sum(1, keepdim=True) - ((X[:, :-1] == 1) & (X[:, 1:] == 2)).sum(1, keepdim=True)

    def error(kind):
        model = fit_surrogate(kind(X[:60], Y[:60].double(), space=space))
        return (model.posterior(X[60:]).mean - Y[60:]).square().mean()

    assert error(model_class) < error(HeatKernelGP) / 5


def test_auto_learns_which_level_comes_before_which_at_any_distance():
    space = sequences("ACGU", 20)
    X = space.sample(160, seed=0)
    a, c = (X == 0).double(), (X == 1).double()
    Y = (a.cumsum(1) * c - c.cumsum(1) * a).sum(1, keepdim=True)

    def error(kind):
        model = fit_surrogate(kind(X[:60], Y[:60], space=space))
        return (model.posterior(X[60:]).mean - Y[60:]).square().mean()

    assert error(AutoGP) < error(SequenceGP) / 20
