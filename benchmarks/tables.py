"""Timing, and writing results as Markdown tables."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from benchmarks.runs import RESULTS

T = TypeVar("T")


def timed(action: Callable[[], T]) -> tuple[T, float]:
    """The result of `action`, and the CPU seconds that it took."""
    start = time.process_time()
    return action(), time.process_time() - start


def mean_and_error(values: Sequence[float], digits: int = 2) -> str:
    error = np.std(values, ddof=1) / np.sqrt(len(values)) if len(values) > 1 else np.nan
    return f"{np.mean(values):.{digits}f} ± {error:.{digits}f}"


def mean_cell(task: str, values: Sequence[float], usual_count: int) -> str:
    """The mean and standard error of a task's best values, and their count if it is unusual."""
    cell = mean_and_error(values, 3 if task.startswith(("contamination", "six6")) else 2)
    return cell if len(values) == usual_count else f"{cell} ({len(values)})"


def write_table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write `results/NAME.md`, which the manual includes. Rows are printed as they come."""
    lines = []
    for row in [header, ["---"] * len(header)], rows:
        for cells in row:
            lines.append("| " + " | ".join(map(str, cells)) + " |")
            print(lines[-1], flush=True)
    (RESULTS / f"{name}.md").write_text("\n".join(lines) + "\n")
