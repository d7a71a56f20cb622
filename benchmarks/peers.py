"""Ax and Optuna at their defaults. Each yields every evaluation's value, initial ones first."""

import logging
from collections.abc import Iterator

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from benchmarks.tasks import Task, levels_of
from botorch_sbbo import Binary, Ordinal, Real


class OptunaStudy:
    """A study over a task's space. An ordinal is an integer rank, so that its order is known."""

    def __init__(self, task: Task, sampler: optuna.samplers.BaseSampler) -> None:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        self._study = optuna.create_study(direction=task.direction, sampler=sampler)
        self._distributions, self._ranked = {}, {}
        for name, parameter in task.space.parameters.items():
            if isinstance(parameter, Real):
                self._distributions[name] = FloatDistribution(parameter.low, parameter.high)
            elif isinstance(parameter, Ordinal):
                self._ranked[name] = parameter.levels
                self._distributions[name] = IntDistribution(0, len(parameter.levels) - 1)
            else:
                self._distributions[name] = CategoricalDistribution(levels_of(parameter))

    def add(self, point: dict, value: float) -> None:
        params = point | {name: ls.index(point[name]) for name, ls in self._ranked.items()}
        self._study.add_trial(
            optuna.trial.create_trial(params=params, distributions=self._distributions, value=value)
        )

    def ask(self) -> dict:
        self._trial = self._study.ask(self._distributions)
        params = self._trial.params
        return params | {name: levels[params[name]] for name, levels in self._ranked.items()}

    def tell(self, value: float) -> None:
        self._study.tell(self._trial, value)


def ax_client(task: Task, seed: int):
    """A `Client` for a task's space, whose objective is called `value`."""
    from ax.api.client import Client
    from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig

    logging.disable(logging.WARNING)
    configs = []
    for name, parameter in task.space.parameters.items():
        if isinstance(parameter, Real):
            bounds = (parameter.low, parameter.high)
            configs.append(RangeParameterConfig(name=name, bounds=bounds, parameter_type="float"))
        else:
            levels = list(levels_of(parameter))
            configs.append(
                ChoiceParameterConfig(
                    name=name,
                    values=levels,
                    parameter_type=type(levels[0]).__name__,
                    is_ordered=isinstance(parameter, Ordinal | Binary),
                )
            )
    client = Client(random_seed=seed)
    client.configure_experiment(parameters=configs)
    client.configure_optimization(objective="value" if task.sign > 0 else "-value")
    return client


def optuna_gp(task: Task, seed: int, budget: int) -> Iterator[float]:
    return _run_optuna(task, seed, optuna.samplers.GPSampler(seed=seed))


def optuna_tpe(task: Task, seed: int, budget: int) -> Iterator[float]:
    return _run_optuna(task, seed, optuna.samplers.TPESampler(seed=seed))


def ax_default(task: Task, seed: int, budget: int) -> Iterator[float]:
    return _run_ax(task, ax_client(task, seed), seed)


def ax_with_sbbo(task: Task, seed: int, budget: int) -> Iterator[float]:
    from botorch_sbbo.ax import sbbo_strategy

    client = ax_client(task, seed)
    client.set_generation_strategy(sbbo_strategy())
    return _run_ax(task, client, seed)


def _run_ax(task: Task, client, seed: int) -> Iterator[float]:
    for point in task.initial_points(seed):
        client.complete_trial(client.attach_trial(point), {"value": (y := task.objective(point))})
        yield y
    while True:
        ((index, point),) = client.get_next_trials(1).items()
        client.complete_trial(index, {"value": (y := task.objective(dict(point)))})
        yield y


def _run_optuna(task: Task, seed: int, sampler: optuna.samplers.BaseSampler) -> Iterator[float]:
    study = OptunaStudy(task, sampler)
    for point in task.initial_points(seed):
        study.add(point, value := task.objective(point))
        yield value
    while True:
        study.tell(value := task.objective(study.ask()))
        yield value
