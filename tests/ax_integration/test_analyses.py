import numpy as np
import pytest
import torch
from ax.adapter.cross_validation import cross_validate
from ax.core.analysis_card import ErrorAnalysisCard
from ax.utils.sensitivity.sobol_measures import ax_parameter_sens
from botorch.models import SingleTaskGP

from botorch_sbbo.models.paths import PathSurrogate
from tests.ax_integration.helpers import (
    LinearPaths,
    adapter_of,
    attach,
    bases,
    choice,
    count,
    count_g,
    make_client,
    run,
    sequences,
    span,
)


class Memoriser(PathSurrogate):
    """Recalls every outcome that it or its warm start has seen, and predicts 0 elsewhere."""

    fits = 0

    def _fit(self, previous):
        Memoriser.fits += 1
        seen = zip(map(tuple, self.train_X.tolist()), self.train_Y[:, 0].tolist(), strict=True)
        self.memory = (previous.memory if previous else {}) | dict(seen)
        self.generation = previous.generation + 1 if previous else 0

    def _standardization(self):
        return 0.0, 1.0

    def _noise_variance(self):
        return torch.tensor(1.0)

    def _paths(self, X):
        mean = X.new_tensor([self.memory.get(tuple(x), 0.0) for x in X.tolist()])
        return torch.stack([mean - 1, mean + 1])


def fitted(evaluate, points, **options):
    client = make_client(**options)
    attach(client, evaluate, points)
    client.get_next_trials(1)
    return client


def noise():
    rng = np.random.default_rng(0)
    return lambda point: {"y": float(rng.normal())}


def observed_and_predicted(results):
    return np.array([(r.observed.data.means[0], r.predicted.means[0]) for r in results]).T


@pytest.mark.parametrize("options", [{}, {"untransform": False}, {"folds": 3}])
def test_cross_validation_hides_the_held_out_point_and_its_replicates(options):
    points = sequences(12)
    client = fitted(noise(), points + points[:3], surrogate=Memoriser)
    assert len({round(row["y"][0], 9) for row in client.predict(points)}) == 12
    observed, predicted = observed_and_predicted(cross_validate(adapter_of(client), **options))
    assert len(observed) == 15
    assert np.ptp(predicted) < 1e-9


@pytest.mark.parametrize(("trials", "fits"), [(20, 5), (101, 3)])
def test_leave_one_out_costs_a_few_fits(trials, fits):
    client = fitted(noise(), sequences(trials), surrogate=Memoriser)
    before = Memoriser.fits
    client.get_best_parameterization()
    assert Memoriser.fits - before == fits


def test_surrogates_start_from_their_last_fit():
    client = make_client(surrogate=Memoriser, n_initial=2)
    run(client, noise(), 5)
    assert adapter_of(client).botorch_model.generation == 2


@pytest.mark.parametrize("surrogate", ["auto", LinearPaths, SingleTaskGP])
def test_cross_validation_finds_signal_but_none_in_noise(surrogate):
    def correlation(evaluate):
        client = fitted(
            lambda p: {"y": (evaluate(p)["y"], 0.01)}, sequences(30), surrogate=surrogate
        )
        return np.corrcoef(observed_and_predicted(cross_validate(adapter_of(client))))[0, 1]

    assert correlation(count_g) > 0.8
    assert correlation(noise()) < 0.5


def test_the_best_trial_and_predictions_are_on_the_users_scale():
    points = sequences(20)
    client = fitted(lambda p: {"y": 100 - 7 * count(p)}, points, objective="-y")
    best, outcome, index, _ = client.get_best_parameterization()
    assert best == points[index]
    assert count(best) == max(map(count, points))
    assert outcome["y"][0] == pytest.approx(100 - 7 * count(best), abs=0.5)
    unseen = dict.fromkeys(best, "G")
    assert client.predict([unseen])[0]["y"][0] == pytest.approx(72, abs=2)


def mixed_client(surrogate):
    parameters = [*bases(1), choice("lid", ["off", "on"]), span("t", 0.0, 1.0)]
    client = make_client(parameters, surrogate=surrogate, n_initial=16)
    run(client, lambda p: {"y": 2.0 * (p["lid"] == "on") - 3 * p["t"]}, 1, batch=16)
    client.get_next_trials(1)
    return client


def test_the_default_analyses_give_no_error_card():
    cards = mixed_client("auto").compute_analyses(display=False)
    leaves = [leaf for card in cards for leaf in card.flatten()]
    assert [leaf.subtitle for leaf in leaves if isinstance(leaf, ErrorAnalysisCard)] == []
    assert {"CrossValidationPlot", "SensitivityAnalysisPlot"} <= {leaf.name for leaf in leaves}


def test_sensitivities_of_a_sampled_model_have_the_right_size_and_sign():
    found = ax_parameter_sens(adapter_of(mixed_client(LinearPaths)), num_mc_samples=2000)["y"]
    # The variances are 1 for the lid and 9/12 for t.
    assert found == pytest.approx({"x0": 0, "lid": 4 / 7, "t": -3 / 7}, abs=0.12)
