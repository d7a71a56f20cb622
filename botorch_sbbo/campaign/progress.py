"""The progress bar of a run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from botorch_sbbo.campaign.best import best_observed
from botorch_sbbo.campaign.ledger import Ledger, with_status


class _Bar(tqdm):
    monitor_interval = 0  # tqdm's monitor thread would make it unsafe for a pool to fork


@contextmanager
def progress_bar(
    ledger: Ledger, budget: int, maximize: bool, *, show: bool
) -> Iterator[Callable[[], None]]:
    """A function that brings a bar on standard error up to date with the ledger."""
    if not show:
        yield lambda: None
        return

    def spent() -> int:
        return min(sum(trial.is_finished for trial in ledger.trials()), budget)

    def summary() -> str:
        best, failed = best_observed(ledger, maximize), with_status(ledger.trials(), "failed")
        parts = [f"best={best[1]:.6g}" if best else "", f"failed={len(failed)}" if failed else ""]
        return ", ".join(filter(None, parts))

    with _Bar(total=budget, initial=spent(), unit="eval", miniters=1, postfix=summary()) as bar:

        def report() -> None:
            bar.set_postfix_str(summary(), refresh=False)
            bar.update(spent() - bar.n)

        yield report
