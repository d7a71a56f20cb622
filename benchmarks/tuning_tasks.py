"""Problems for designing `auto`. None is an instance that the quality benchmark reports."""

import numpy as np

from benchmarks.tasks import Task, ackley, labs, paper_task, pest_control, relocated
from botorch_sbbo import Binary, Categorical, Ordinal, Real, Space

PREFIX = "tuning-"


def get_tuning_task(name: str, seed: int) -> Task:
    """A fresh instance, for each seed, of the `TUNING` family whose name follows `PREFIX`."""
    return TUNING[name.removeprefix(PREFIX)](1000 + seed)


def reaction(seed: int) -> Task:
    """A yield that saturates at 0 and 100, from effects of unequal size and their pairs."""
    rng, sizes = np.random.default_rng(seed), (5, 10, 4, 3, 4)
    parameters = {f"c{i}": Categorical(range(size)) for i, size in enumerate(sizes[:3])}
    parameters |= {f"o{i}": Ordinal(range(size)) for i, size in enumerate(sizes[3:])}
    strengths = np.r_[rng.permutation([1.6, 0.7, 0.5]), 0.3, 0.5]
    grids, logit = np.indices(sizes), np.full(sizes, -1.8)
    for i, size in enumerate(sizes):
        effect = rng.normal(size=size) if i < 3 else rng.normal(size=size).cumsum() * 0.7
        logit += strengths[i] * effect[grids[i]]
        for j in range(i):
            pairs = rng.normal(size=(size, sizes[j]))
            logit += 0.55 * np.sqrt(strengths[i] * strengths[j]) * pairs[grids[i], grids[j]]
    yields = 105 / (1 + np.exp(-0.8 * logit)) - 5 + rng.normal(0, 4, sizes)
    table = 100 * yields.clip(0) / yields.max()
    return Task(Space(parameters), "maximize", lambda point: table[tuple(point.values())])


def protein(seed: int) -> Task:
    """Four sites of 20 residues with pairwise epistasis, where most variants are dead."""
    rng = np.random.default_rng(seed)
    traits = rng.normal(size=(20, 3))
    fields = traits @ rng.normal(size=(3, 4)) * 0.4 + rng.normal(size=(20, 4)) * 0.5
    fields *= rng.permutation([0.6, 0.8, 1.2, 1.5])
    grids = np.indices((20,) * 4)
    energy = sum(fields[grids[i], i] for i in range(4))
    for i in range(4):
        for j in range(i):
            pairs = traits @ rng.normal(size=(3, 3)) @ traits.T * 0.1
            energy = energy + (pairs + rng.normal(size=(20, 20)) * 0.3)[grids[i], grids[j]]
    table = np.logaddexp(0, 3 * (energy - np.quantile(energy, 0.96)))
    table = 10 * table / table.max() + np.abs(rng.normal(0, 0.005, table.shape))
    space = Space({f"x{i}": Categorical(range(20)) for i in range(4)})
    return Task(space, "maximize", lambda point: table[tuple(point.values())])


def motif(seed: int) -> Task:
    """Binding of a random five-base motif anywhere in nine bases, measured with error."""
    rng = np.random.default_rng(seed)
    weights = rng.normal(size=(5, 4))

    def binding(point: dict) -> float:
        x = np.array(list(point.values()))
        scores = [weights[range(5), x[start : start + 5]].sum() for start in range(5)]
        error = np.random.default_rng([seed, *x]).normal(0, 0.06)
        return float(
            np.tanh((np.logaddexp.reduce(scores) - weights.max(1).sum()) / 4 + 0.7) + error
        )

    return Task(Space({f"x{i}": Categorical(range(4)) for i in range(9)}), "maximize", binding)


def configuration(seed: int) -> Task:
    """A loss with a heavy bad tail, over reals and categories of which half barely matter."""
    rng = np.random.default_rng(seed)
    centres, offsets = rng.uniform(0.1, 0.9, 6), rng.exponential(0.3, (6, 4))
    shifts, weights = rng.normal(0, 0.1, (6, 4)), rng.permutation([4, 2, 1, 0.1, 0.05, 0])
    parameters = {f"r{i}": Real(0, 1) for i in range(6)}
    parameters |= {f"c{i}": Categorical(range(4 * i, 4 * i + 4)) for i in range(6)}

    def log_loss(point: dict) -> float:
        values = np.array(list(point.values()))
        picks = (range(6), values[6:].astype(int) % 4)
        gaps = values[:6] - centres - shifts[picks]
        return weights @ gaps**2 + weights[::-1] @ (offsets[picks] - offsets.min(1)) / 2

    return Task(Space(parameters), "minimize", lambda point: float(np.expm1(2 * log_loss(point))))


def satisfiability(seed: int) -> Task:
    """Weighted MaxSAT: 130 clauses of two or three of 28 switches."""
    rng = np.random.default_rng(seed)
    columns, wanted = rng.integers(28, size=(130, 3)), rng.integers(2, size=(130, 3))
    columns[::2, 2], wanted[::2, 2] = columns[::2, 1], wanted[::2, 1]
    weights = rng.exponential(size=130)

    def met(point: dict) -> float:
        return float(weights @ (np.array(list(point.values()))[columns] == wanted).any(1))

    return Task(Space({f"x{i}": Binary() for i in range(28)}), "maximize", met)


def rugged(seed: int) -> Task:
    """Kauffman's NK landscape: each of 16 sites of 3 levels interacts with one or two others."""
    rng = np.random.default_rng(seed)
    partners, tables = rng.integers(16, size=(2, 16)), rng.random((16, 3, 3, 3))
    tables[::2] = tables[::2, :, :, :1]

    def fitness(point: dict) -> float:
        x = np.array(list(point.values()))
        return float(tables[range(16), x, *x[partners]].sum())

    return Task(Space({f"x{i}": Categorical(range(3)) for i in range(16)}), "maximize", fitness)


TUNING = {
    "bqp": lambda seed: paper_task("bqp", size=12, seed=seed),
    "contamination": lambda seed: paper_task("contamination", size=24, seed=seed),
    "rna": lambda seed: paper_task("rna", size=(26, 28, 32)[seed % 3]),
    "pest": lambda seed: relocated(pest_control(stages=20, seed=seed), seed),
    "labs": lambda seed: relocated(labs(40), seed),
    "ackley": lambda seed: ackley(seed, size=43),
    "contamination-relocated": lambda seed: relocated(TUNING["contamination"](seed), seed),
    "rna-relocated": lambda seed: relocated(TUNING["rna"](seed), seed),
    "reaction": reaction,
    "protein": protein,
    "motif": motif,
    "satisfiability": satisfiability,
    "rugged": rugged,
    "configuration": configuration,
}
