"""SBBO as an Ax generation strategy, node or step."""

from numbers import Integral
from typing import Any

from ax.core.experiment_status import ExperimentStatus
from ax.core.trial_status import TrialStatus
from ax.exceptions.core import UserInputError
from ax.generation_strategy.generation_node import GenerationNode, GenerationStep
from ax.generation_strategy.generation_strategy import GenerationStrategy
from ax.generation_strategy.generator_spec import GeneratorSpec
from ax.generation_strategy.transition_criterion import MinTrials
from botorch.acquisition import AcquisitionFunction

from botorch_sbbo.ax.options import check_saveable, generator_options
from botorch_sbbo.ax.registry import SBBOGenerators
from botorch_sbbo.models.registry import SurrogateFactory
from botorch_sbbo.search import Search

# Ax's check for repeats is needed where its own optimiser replaces the search.
_DEFAULTS: dict[str, Any] = {
    "should_deduplicate": True,
    "suggested_experiment_status": ExperimentStatus.OPTIMIZATION,
}


def sbbo_strategy(
    surrogate: str | SurrogateFactory = "auto",
    search: str | Search | None = "auto",
    *,
    botorch_acqf_class: type[AcquisitionFunction] | None = None,
    botorch_acqf_options: dict[str, Any] | None = None,
    seed: int | None = None,
    n_initial: int = 5,
) -> GenerationStrategy:
    """Random initial trials, then SBBO. Every trial is feasible and new.

    Args:
        surrogate: A name such as "horseshoe", a BoTorch model class, or a `functools.partial`
            of a class with keyword options.
        search: A name such as "annealed", a configured search, or None for Ax's own optimiser.
        botorch_acqf_class: Any class with a BoTorch input constructor. By default, one objective
            gets log expected improvement, as in `Campaign`; otherwise Ax chooses.
        botorch_acqf_options: Arguments for that class.
        seed: Reproduces the trials. Unlike `Client(random_seed=...)`, which also does, it is
            saved with the experiment.
        n_initial: The number of trials before SBBO starts, attached ones included. Trials stay
            random until half that number, and at least two, have results.

    Raises:
        UserInputError: If an option is wrong, or Ax could not save it.
    """
    if not isinstance(n_initial, Integral) or n_initial < 1:
        raise UserInputError(f"`n_initial` must be a positive integer, not {n_initial!r}.")
    n_initial = int(n_initial)
    sbbo = sbbo_node(
        surrogate,
        search,
        botorch_acqf_class=botorch_acqf_class,
        botorch_acqf_options=botorch_acqf_options,
        seed=seed,
    )
    started = MinTrials(
        threshold=n_initial,
        transition_to=sbbo.name,
        not_in_statuses=[TrialStatus.FAILED, TrialStatus.ABANDONED],
        use_all_trials_in_exp=True,
    )
    observed = MinTrials(
        threshold=min(n_initial, max(2, n_initial // 2)),
        transition_to=sbbo.name,
        only_in_statuses=[TrialStatus.COMPLETED, TrialStatus.EARLY_STOPPED],
        use_all_trials_in_exp=True,
        count_only_trials_with_data=True,
    )
    initial = GenerationNode(
        name="Initial",
        generator_specs=[GeneratorSpec(SBBOGenerators.INITIAL, generator_kwargs={"seed": seed})],
        transition_criteria=[started, observed],
        suggested_experiment_status=ExperimentStatus.INITIALIZATION,
    )
    return GenerationStrategy(nodes=[initial, sbbo])


def sbbo_node(
    surrogate: str | SurrogateFactory = "auto",
    search: str | Search | None = "auto",
    *,
    botorch_acqf_class: type[AcquisitionFunction] | None = None,
    botorch_acqf_options: dict[str, Any] | None = None,
    seed: int | None = None,
    name: str = "SBBO",
    **node_options: Any,
) -> GenerationNode:
    """SBBO as a node of your own strategy. It needs at least one result to start from.

    It takes the options of `sbbo_strategy` but `n_initial`, and those of Ax's `GenerationNode`,
    such as `transition_criteria`.
    """
    options = generator_options(surrogate, search, botorch_acqf_class, botorch_acqf_options, seed)
    node = GenerationNode(
        name=name,
        generator_specs=[GeneratorSpec(SBBOGenerators.SBBO, generator_kwargs=options)],
        **_DEFAULTS | node_options,
    )
    check_saveable(node, "The node's options")
    return node


def sbbo_step(
    surrogate: str | SurrogateFactory = "auto",
    search: str | Search | None = "auto",
    *,
    botorch_acqf_class: type[AcquisitionFunction] | None = None,
    botorch_acqf_options: dict[str, Any] | None = None,
    seed: int | None = None,
    num_trials: int = -1,
    **step_options: Any,
) -> GenerationNode:
    """SBBO as a step of your own strategy, by default the last, with no limit on its trials.

    It takes the options of `sbbo_strategy` but `n_initial`, and those of Ax's `GenerationStep`,
    such as `max_parallelism`.
    """
    options = generator_options(surrogate, search, botorch_acqf_class, botorch_acqf_options, seed)
    step = GenerationStep(
        SBBOGenerators.SBBO, num_trials, generator_kwargs=options, **_DEFAULTS | step_options
    )
    check_saveable(step, "The step's options")
    return step
