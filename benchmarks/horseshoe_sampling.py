"""Effective samples of predictions per CPU second: the conjugate sampler against Pyro's NUTS.

Both sample the same model of 100 random points of the contamination problem (325 coefficients).
They start from the same burnt-in state, and NUTS's adaptation is not charged to it.
"""

import argparse
import time

import torch
from pyro.infer import MCMC, NUTS
from pyro.infer.autoguide import init_to_value
from torch import Tensor

from benchmarks.tables import write_table
from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.models.horseshoe.design import Design
from botorch_sbbo.models.horseshoe.kernel import ConjugateKernel, Sites
from botorch_sbbo.models.horseshoe.prior import horseshoe_model
from botorch_sbbo.models.horseshoe.summaries import mixing
from botorch_sbbo.problems import get_problem

N_TRAIN, N_TEST = 100, 64


def run(kernel: object, warmup: int, steps: int, *data: object) -> tuple[Sites, float]:
    """The draws after warm-up, and the CPU seconds that they took."""
    started = [time.process_time()]

    def restart_clock(kernel: object, params: Sites, stage: str, step: int) -> None:
        if stage == "Warmup":
            started[0] = time.process_time()

    mcmc = MCMC(kernel, steps, warmup, hook_fn=restart_clock, disable_progbar=True)
    mcmc.run(*data)
    return mcmc.get_samples(), time.process_time() - started[0]


def summarise(sites: Sites, seconds: float, test_rows: Tensor) -> list[float]:
    scales = sites["global_scale"][:, None] * sites["local_scales"]
    coefficients = scales * sites["weights"].reshape(scales.shape)
    predictions = sites["intercept"].reshape(-1, 1) + coefficients @ test_rows
    # One column at a time, as the estimate takes memory quadratic in the chain's length.
    r_hat, size = map(torch.cat, zip(*map(mixing, predictions.split(1, 1)), strict=True))
    rates = (size.median().item() / seconds, size.min().item() / seconds)
    return [len(predictions), seconds, r_hat.max().item(), *rates]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=2000)
    parser.add_argument("--nuts-steps", type=int, default=100)
    args = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(0)
    problem = get_problem("contamination")
    X, test_X = problem.space.sample(N_TRAIN + N_TEST, seed=0).split(N_TRAIN)
    Y = torch.tensor([[problem(point)] for point in problem.space.decode(X)])
    model = HorseshoeRegression(X, Y, space=problem.space)
    design, test_rows = Design(model._terms, X), Design(model._terms, test_X).rows().double()
    data = model._known_noise, model._targets

    sites, seconds = run(ConjugateKernel(), 500, args.sweeps, design, *data)
    ours = summarise(sites, seconds, test_rows)
    start = init_to_value(values={name: draws[0].squeeze() for name, draws in sites.items()})
    nuts = NUTS(horseshoe_model, max_plate_nesting=1, max_tree_depth=8, init_strategy=start)
    sites, seconds = run(nuts, args.nuts_steps // 2, args.nuts_steps, design.rows().double(), *data)
    theirs = summarise(sites, seconds, test_rows)
    rows = [
        [name, steps, *(f"{figure:.2f}" for figure in figures)]
        for name, (steps, *figures) in (("conjugate", ours), ("NUTS, depth at most 8", theirs))
    ]
    rows.append(["ratio", "", "", "", *(f"{ours[k] / theirs[k]:.0f}" for k in (-2, -1))])
    header = ["sampler", "iterations", "s", "worst R-hat", "effective samples a second, median"]
    write_table("horseshoe_sampling", [*header, "least"], rows)


if __name__ == "__main__":
    main()
