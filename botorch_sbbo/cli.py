"""The `sbbo` command."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from botorch.exceptions import BotorchError, InputDataError
from tqdm import tqdm

from botorch_sbbo.campaign import Campaign
from botorch_sbbo.exceptions import NoResultsError
from botorch_sbbo.models.registry import SURROGATES
from botorch_sbbo.problems import PROBLEMS, get_problem
from botorch_sbbo.problems.base import Problem
from botorch_sbbo.search.registry import SEARCHES

_INTERRUPTED = 128 + signal.SIGINT


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            _run(arguments)
    except KeyboardInterrupt:
        advice = " Run the same command to resume." if arguments.storage else ""
        print(f"sbbo: interrupted.{advice}", file=sys.stderr)
        return _INTERRUPTED
    except (BotorchError, BrokenExecutor, ImportError, OSError) as error:
        print(f"sbbo: error: {error}", file=sys.stderr)
        return 1
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("sbbo", description="Simulation Based Bayesian Optimization.")
    commands = parser.add_subparsers(dest="command", required=True)
    summary = "Optimise a built-in problem, and print the best point and value."
    add = commands.add_parser("run", help=summary, description=summary).add_argument
    add("problem", choices=list(PROBLEMS), metavar="PROBLEM", help="one of %(choices)s")
    for option, names in (("--surrogate", SURROGATES), ("--search", SEARCHES)):
        described = "one of %(choices)s (default: auto)"
        add(option, choices=list(names), default="auto", metavar="NAME", help=described)
    add("--budget", type=_count, default=105, metavar="N", help="evaluations (default: 105)")
    add("--seed", type=int, metavar="N", help="reproduces the run (default: a new one)")
    add("--out", type=_path, metavar="FILE", help="write the history as CSV")
    add("--plot", type=_path, metavar="FILE", help="draw the best value so far (.png, .pdf, .svg)")
    add("--storage", type=_path, metavar="FILE", help="keep the run in an SQLite file, or resume")
    add("--parallel", type=_count, default=1, metavar="N", help="evaluate in N processes")
    return parser


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive whole number")
    return int(text)


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _run(arguments: argparse.Namespace) -> None:
    _check_files(arguments)
    problem = get_problem(arguments.problem)
    campaign = Campaign(
        problem.space,
        problem.direction,
        surrogate=arguments.surrogate,
        search=arguments.search,
        seed=arguments.seed,
        storage=arguments.storage,
    )
    pool = None
    if arguments.parallel > 1:
        pool = ProcessPoolExecutor(arguments.parallel, initializer=_ignore_interrupts)
    try:
        with pool or nullcontext():
            campaign.run(problem, arguments.budget, executor=pool, n_parallel=arguments.parallel)
    finally:
        _report(campaign, problem, arguments)


def _ignore_interrupts() -> None:
    """Workers leave Ctrl-C to the main process, which stops them in good order."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _check_files(arguments: argparse.Namespace) -> None:
    """Find out before the run that its results could not be written."""
    given = {name: getattr(arguments, name) for name in ("out", "plot", "storage")}
    paths = {name: path for name, path in given.items() if path is not None}
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise InputDataError("--out, --plot and --storage must be different files.")
    if arguments.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        formats = FigureCanvasBase.get_supported_filetypes()
        if arguments.plot.suffix[1:].lower() not in formats:
            raise InputDataError(f"--plot must end in one of: .{', .'.join(formats)}.")
    for name in paths.keys() - {"storage"}:
        existed = os.path.lexists(paths[name])
        try:
            paths[name].open("a").close()
        except OSError as error:
            raise InputDataError(
                f"Cannot write --{name} '{paths[name]}': {error.strerror}. Give another path."
            ) from None
        if not existed:
            paths[name].unlink()


def _report(campaign: Campaign, problem: Problem, arguments: argparse.Namespace) -> None:
    try:
        point, value = campaign.best_point, campaign.best_value
    except NoResultsError:
        return
    print(f"best point: {problem.format(point)}\nbest value: {value:.6g}\nseed: {campaign.seed}")
    if arguments.out:
        campaign.history.to_csv(arguments.out, index=False)
    if arguments.plot:
        from matplotlib.figure import Figure

        from botorch_sbbo.plots import plot_best_so_far

        figure = Figure(layout="constrained")
        axes = figure.subplots()
        plot_best_so_far(campaign.history, direction=problem.direction, ax=axes)
        axes.set_title(problem.name)
        figure.savefig(arguments.plot)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    tqdm.write(f"sbbo: warning: {message}", file=sys.stderr)


if __name__ == "__main__":
    sys.exit(main())
