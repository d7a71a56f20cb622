"""The problems of the quality benchmark."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from botorch.test_functions.synthetic import AckleyMixed, Labs

from botorch_sbbo import Binary, Categorical, Ordinal, Real, Space
from botorch_sbbo.problems import get_problem

N_INITIAL = 5
MEASURED = ("arylation", "six6", "gb1")
NINE = ("bqp", "contamination", "rna", "pest", "labs", "ackley", *MEASURED)
RELOCATED = ("contamination-relocated", "rna-relocated")
# Found by exhaustive search. A run that reaches one stops, to save time.
PROVEN_OPTIMA = {"bqp": 11.23963, "contamination": 21.1915, "contamination-relocated": 21.1915}


@dataclass(frozen=True)
class Task:
    """An objective with its space and direction."""

    space: Space
    direction: str
    objective: Callable[[dict], float]

    @property
    def sign(self) -> int:
        """What turns a value into a score to maximise."""
        return 1 if self.direction == "maximize" else -1

    def random_point(self, rng: np.random.Generator) -> dict:
        return {name: random_value(p, rng) for name, p in self.space.parameters.items()}

    def initial_points(self, seed: int) -> list[dict]:
        """The same distinct points for every method, drawn without the library's help."""
        rng, points = np.random.default_rng([seed, 1]), []
        while len(points) < N_INITIAL:
            if (point := self.random_point(rng)) not in points:
                points.append(point)
        return points


def levels_of(parameter: Binary | Categorical | Ordinal) -> tuple:
    return (0, 1) if isinstance(parameter, Binary) else parameter.levels


def random_value(parameter: Binary | Categorical | Ordinal | Real, rng: np.random.Generator):
    if isinstance(parameter, Real):
        return float(rng.uniform(parameter.low, parameter.high))
    levels = levels_of(parameter)
    return levels[rng.integers(len(levels))]


def get_task(name: str, seed: int, data: Path | None = None) -> Task:
    """The task called `name`. `seed` picks the relocation, where there is one."""
    if name in MEASURED:
        if data is None:
            raise SystemExit(f"{name} is read from a file: give its folder with --data.")
        return {"arylation": _arylation, "six6": _six6, "gb1": _gb1}[name](data)
    if name in RELOCATED:
        return relocated(get_task(name.removesuffix("-relocated"), seed), seed)
    if name in ("pest", "labs"):
        return relocated(pest_control() if name == "pest" else labs(), seed)
    return ackley(seed) if name == "ackley" else paper_task(name)


def paper_task(name: str, **options: int) -> Task:
    problem = get_problem(name, **options)
    return Task(problem.space, problem.direction, problem)


def relocated(task: Task, seed: int) -> Task:
    """`task` with the levels of each parameter permuted, which moves its optimum."""
    rng, meanings = np.random.default_rng([seed, 2]), {}
    for name, parameter in task.space.parameters.items():
        levels = levels_of(parameter)
        shuffled = [levels[index] for index in rng.permutation(len(levels))]
        meanings[name] = dict(zip(levels, shuffled, strict=True))
    return replace(task, objective=lambda p: task.objective({k: meanings[k][p[k]] for k in p}))


def pest_control(stages: int = 25, seed: int = 0) -> Task:
    """Pest control (Oh et al., 2019): at each stage, no action or one of four pesticides."""
    price, discount = (1, 0.8, 0.7, 0.5), (0.2, 0.3, 0.3, 0)
    tolerance = np.array([1, 2.5, 2, 0.5]) / 7
    space = Space({f"x{i}": Categorical(range(5)) for i in range(stages)})

    def cost(point: dict) -> float:
        plan, rng = [point[name] for name in space.names], np.random.default_rng(seed)
        share, resistance = rng.beta(1, 30, 100), np.array([2, 3, 3, 5]) / 7
        total = 0.0
        # Inverting uniforms gives every plan the same random numbers: Beta(1, b) = 1 - U^(1/b).
        for action, uniform in zip(plan, rng.random((stages, 100)), strict=True):
            total += np.mean(share > 0.1)
            if action == 0:
                share = share + (1 - uniform ** (3 / 17)) * (1 - share)
                continue
            k = action - 1
            share = share * uniform ** (1 / resistance[k])
            total += price[k] * (1 - discount[k] * plan.count(action) / stages)
            resistance[k] += tolerance[k] / stages
        return float(total)

    return Task(space, "minimize", cost)


def labs(size: int = 50) -> Task:
    space, merit = Space({f"x{i}": Binary() for i in range(size)}), Labs(dim=size)
    return Task(space, "maximize", lambda point: merit(space.encode(point)).item())


def ackley(seed: int, size: int = 53) -> Task:
    space = Space({f"x{i}": Binary() if i < size - 3 else Real(0, 1) for i in range(size)})
    with torch.random.fork_rng():
        torch.manual_seed(seed)
        function = AckleyMixed(dim=size, randomize_optimum=True)
    return Task(space, "minimize", lambda point: function(space.encode(point)).item())


def _lookup(space: Space, table: dict[tuple, float]) -> Task:
    return Task(space, "maximize", lambda p: table.get(tuple(p[k] for k in space.names), 0.0))


@cache
def _arylation(data: Path) -> Task:
    frame = pd.read_csv(data / "direct_arylation.csv").drop(columns="entry")
    conditions = frame.drop(columns="yield")
    space = Space(
        {
            name: (Categorical if name.endswith("SMILES") else Ordinal)(sorted(column.unique()))
            for name, column in conditions.items()
        }
    )
    keys = conditions.itertuples(index=False, name=None)
    return _lookup(space, dict(zip(keys, frame["yield"], strict=True)))


@cache
def _six6(data: Path) -> Task:
    frame = pd.read_csv(data / "SIX6_REF_R1_8mers.txt", sep="\t")
    table = {
        tuple(sequence): score
        for strand in frame.columns[:2]
        for sequence, score in zip(frame[strand], frame["E-score"], strict=True)
    }
    return _lookup(Space({f"x{i}": Categorical("ACGT") for i in range(8)}), table)


@cache
def _gb1(data: Path) -> Task:
    frame = pd.read_csv(data / "Wu2016_GB1.csv", keep_default_na=False)
    table = dict(zip(map(tuple, frame["sequences"]), frame["fitness"], strict=True))
    return _lookup(Space({f"x{i}": Categorical("ACDEFGHIKLMNPQRSTVWY") for i in range(4)}), table)
