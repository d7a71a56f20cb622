from functools import partial

import pytest
import torch
from ax.adapter.registry import Generators
from ax.exceptions.core import AxWarning, UnsupportedError
from ax.generation_strategy.center_generation_node import CenterGenerationNode
from ax.generation_strategy.generation_node import GenerationStep
from ax.generation_strategy.generation_strategy import GenerationStrategy
from ax.generators.torch.botorch_modular.surrogate import SurrogateSpec
from ax.generators.torch.botorch_modular.utils import ModelConfig
from botorch.acquisition import (
    LogExpectedImprovement,
    qLogExpectedImprovement,
    qLogNoisyExpectedImprovement,
    qUpperConfidenceBound,
)
from botorch.models import MixedSingleTaskGP, SingleTaskGP

from botorch_sbbo.ax import sbbo_node, sbbo_step
from botorch_sbbo.models import HeatKernelGP
from botorch_sbbo.models.registry import SURROGATES
from botorch_sbbo.search.registry import SEARCHES
from tests.ax_integration.helpers import (
    LinearPaths,
    adapter_of,
    are_distinct,
    attach,
    bases,
    choice,
    count,
    count_g,
    last_node,
    make_client,
    run,
    sequences,
    span,
)

KNOWN = [point for point in sequences(24) if count(point) < 3]


def suggest(n=1, evaluate=count_g, **options):
    client = make_client(**options)
    attach(client, evaluate, KNOWN)
    points = list(client.get_next_trials(n).values())
    assert are_distinct(points + KNOWN)
    return client, points


@pytest.mark.parametrize("surrogate", SURROGATES)
def test_every_named_surrogate_suggests_and_predicts(surrogate):
    client, [point] = suggest(surrogate=surrogate)
    assert count(point) >= 1
    none, most = client.predict([min(KNOWN, key=count), max(KNOWN, key=count)])
    assert most["y"][0] > none["y"][0] + 0.5


@pytest.mark.parametrize("search", SEARCHES)
def test_every_named_search_finds_a_better_point(search):
    assert count(suggest(search=search)[1][0]) >= 3


@pytest.mark.parametrize("model_class", [SingleTaskGP, MixedSingleTaskGP])
def test_botorch_models_work_with_our_search(model_class):
    client, [point] = suggest(surrogate=model_class)
    assert type(adapter_of(client).botorch_model) is model_class
    assert count(point) >= 3


@pytest.mark.parametrize("surrogate", ["auto", LinearPaths])
def test_our_surrogates_work_with_the_optimiser_of_ax(surrogate):
    assert count(suggest(surrogate=surrogate, search=None)[1][0]) >= 3


def test_the_optimiser_of_ax_handles_a_mixed_space():
    parameters = [*bases(2), choice("lid", ["off", "on"]), span("t", 0.0, 1.0)]
    node = sbbo_node(search=None)
    node.generator_spec.generator_gen_kwargs = {
        "model_gen_options": {"optimizer_kwargs": {"num_restarts": 2, "raw_samples": 32}}
    }
    client = make_client(parameters, strategy=GenerationStrategy(nodes=[node]))
    points = [
        {**point, "lid": ["off", "on"][i % 2], "t": i / 20}
        for i, point in enumerate(sequences(12, 2))
    ]
    attach(client, lambda p: {"y": p["t"] + (p["lid"] == "on")}, points)
    [point] = client.get_next_trials(1).values()
    assert point["lid"] == "on"
    assert point["t"] > 0.55


def stock_strategy(**options):
    spec = SurrogateSpec(model_configs=[ModelConfig(botorch_model_class=HeatKernelGP)])
    step = GenerationStep(Generators.BO_MIXED, -1, {"surrogate_spec": spec, **options})
    return GenerationStrategy(nodes=[step])


def test_our_surrogates_work_in_a_model_config():
    client, [point] = suggest(strategy=stock_strategy(refit_on_cv=True))
    assert count(point) >= 3
    assert count(client.get_best_parameterization()[0]) == 2
    with pytest.warns(AxWarning, match="refit_on_cv=True"):
        suggest(strategy=stock_strategy())


@pytest.mark.parametrize("surrogate", ["auto", LinearPaths])
@pytest.mark.parametrize(
    ("acqf_class", "options"),
    [
        (qLogExpectedImprovement, None),
        (qLogNoisyExpectedImprovement, None),
        (qUpperConfidenceBound, {"beta": 0.5}),
        (LogExpectedImprovement, None),
    ],
)
def test_any_acquisition_class_minimises_with_pending_points(surrogate, acqf_class, options):
    client, points = suggest(
        2,
        lambda point: {"y": -count(point), "tracked": count(point, "A")},
        objective="-y",
        surrogate=surrogate,
        botorch_acqf_class=acqf_class,
        botorch_acqf_options=options,
    )
    assert type(adapter_of(client).generator._acquisition.acqf) is acqf_class
    assert count(points[0]) >= 3


def test_an_analytic_class_does_not_ignore_outcome_constraints():
    with pytest.raises(UnsupportedError, match="would ignore the outcome constraints"):
        suggest(
            evaluate=lambda point: {"y": count(point), "c": count(point, "C")},
            outcome_constraints=["c >= 1"],
            botorch_acqf_class=LogExpectedImprovement,
        )


def test_a_node_follows_one_of_ax():
    nodes = [CenterGenerationNode(next_node_name="mine"), sbbo_node("heat", name="mine")]
    client = make_client(strategy=GenerationStrategy(nodes=nodes))
    assert are_distinct(run(client, count_g, 3))
    assert last_node(client) == "mine"


def test_a_step_follows_one_of_ax_and_takes_its_options():
    steps = [GenerationStep(Generators.SOBOL, 3), sbbo_step(max_parallelism=2)]
    client = make_client(strategy=GenerationStrategy(nodes=steps))
    run(client, count_g, 4)
    assert last_node(client) == "GenerationStep_1_SBBO"
    assert len(client.get_next_trials(5)) == 2


def test_a_batch_trial_gets_distinct_arms():
    client, pending = suggest()
    [[batch]] = client._generation_strategy.gen(client._experiment, n=3)
    assert len(batch.arms) == 3
    assert are_distinct([arm.parameters for arm in batch.arms] + pending + KNOWN)


def trials(between=lambda client: None, **options):
    client = make_client(bases(8), surrogate=LinearPaths, n_initial=3, **options)
    points = run(client, count_g, 4)
    between(client)
    return points + run(client, count_g, 1, batch=2)


def test_a_seeded_client_is_reproducible_whatever_is_asked_of_it():
    def disturb(client):
        torch.rand(3)
        client.get_best_parameterization()

    assert trials(random_seed=1) == trials(disturb, random_seed=1) != trials(random_seed=2)


def test_a_seeded_strategy_is_reproducible():
    assert trials(random_seed=None, seed=1) == trials(random_seed=None, seed=1)


def test_unseeded_clients_differ():
    first, second = (make_client(bases(20), random_seed=None).get_next_trials(1) for _ in range(2))
    assert first != second


def test_a_partial_of_a_botorch_class_passes_its_options():
    class OptionGP(SingleTaskGP):
        def __init__(self, train_X, train_Y, input_transform=None, label=None):
            super().__init__(train_X, train_Y, input_transform=input_transform)
            self.label = label

        @classmethod
        def construct_inputs(cls, training_data, label):
            return {"train_X": training_data.X, "train_Y": training_data.Y, "label": label}

    client, _ = suggest(surrogate=partial(OptionGP, label="mine"))
    assert adapter_of(client).botorch_model.label == "mine"
