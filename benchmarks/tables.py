"""Timing, and writing results into the manual."""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np

DOCS = Path(__file__).parents[1] / "docs"
FIGURES = DOCS / "figures"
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
    """Print a table row by row, and put it in the manual in place of the one with this name."""
    lines = []
    for row in [header, ["---"] * len(header)], rows:
        for cells in row:
            lines.append("| " + " | ".join(map(str, cells)) + " |")
            print(lines[-1], flush=True)
    place = re.compile(rf"(?<=<!-- table: {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    (page,) = (page for page in DOCS.glob("*.md") if place.search(page.read_text("utf-8")))
    before, after = place.split(page.read_text("utf-8"), maxsplit=1)
    page.write_text("\n".join([before, *lines, "", after]), "utf-8")
