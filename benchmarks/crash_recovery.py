"""Send SIGKILL to stored campaigns at random moments, and look for lost or repeated results.

Each victim writes to a log of its own what it evaluates and what the campaign has acknowledged.
After each kill, the file is checked against that log and against its state before.
"""

import argparse
import json
import multiprocessing
import os
import random
import sqlite3
import tempfile
import time
from collections import Counter
from contextlib import closing
from multiprocessing.synchronize import Event
from pathlib import Path

from botorch_sbbo import Campaign
from botorch_sbbo.problems import get_problem

PROBLEM = get_problem("bqp", size=24)
FAULTS = ("lost", "duplicated", "wrong_value", "evaluated_again", "not_rerun", "corrupt_files")
# With random points only, a campaign spends much of its time in commits, where kills hurt most.
N_INITIAL = {"run": 5, "run, random points": 10_000, "ask and tell, random points": 10_000}


def _open(folder: Path, mode: str) -> Campaign:
    storage = folder / "run.db"
    return Campaign(PROBLEM.space, "maximize", n_initial=N_INITIAL[mode], seed=0, storage=storage)


def _victim(folder: Path, mode: str, has_begun: Event) -> None:
    log = os.open(folder / "log", os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    previous = None

    def note(event: str, point: dict) -> None:
        os.write(log, f"{event} {PROBLEM.format(point)}\n".encode())
        has_begun.set()

    def objective(point: dict) -> float:
        nonlocal previous
        if previous is not None:
            note("acknowledged", previous)  # a serial run goes on only after it has committed
        note("evaluated", previous := point)
        return PROBLEM(point)

    campaign = _open(folder, mode)
    if mode.startswith("run"):
        campaign.run(objective, 10_000, progress=False)
    while True:
        for point in campaign.pending or campaign.ask():
            note("evaluated", point)
            campaign.tell(point, PROBLEM(point))
            note("acknowledged", point)


def _trials(folder: Path, mode: str) -> list[tuple[str, str, bool]]:
    """Each stored trial's point, its status, and whether a completed one has the right value."""
    trials = []
    for row in _open(folder, mode).history.to_dict("records"):
        point = {name: row[name] for name in PROBLEM.space.names}
        is_right = row["status"] == "pending" or row["value"] == PROBLEM(point)
        trials.append((PROBLEM.format(point), row["status"], is_right))
    return trials


def audit(before: list[tuple], log: list[list[str]], after: list[tuple]) -> Counter:
    """Count what went wrong between two states of a file, given the victim's log."""
    was_done, is_done = ({p for p, s, _ in state if s == "completed"} for state in (before, after))
    in_flight = {point for point, status, _ in before if status == "pending"}
    evaluated = [point for event, point in log if event == "evaluated"]
    acknowledged = {point for event, point in log if event == "acknowledged"}
    return Counter(
        acknowledged=len(acknowledged),
        in_flight_at_restart=len(in_flight),
        lost=len((was_done | acknowledged) - is_done),
        duplicated=len(after) - len({point for point, _, _ in after}),
        wrong_value=sum(not is_right for _, _, is_right in after),
        evaluated_again=len(evaluated) - len(set(evaluated) - was_done),
        not_rerun=len(in_flight - set(evaluated)),
    )


def kill_repeatedly(root: Path, kills: int, longest_life: float = 0.4, seed: int = 0) -> Counter:
    """Kill and restart a campaign of each mode in turn, and add up the audits."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["botorch_sbbo"])
    rng, totals = random.Random(seed), Counter(dict.fromkeys(FAULTS, 0))
    states: dict[str, list[tuple]] = {mode: [] for mode in N_INITIAL}
    for kill in range(kills):
        mode = list(N_INITIAL)[kill % len(N_INITIAL)]
        folder = root / mode
        folder.mkdir(exist_ok=True)
        has_begun = context.Event()
        victim = context.Process(target=_victim, args=(folder, mode, has_begun))
        victim.start()
        try:
            if not has_begun.wait(120):
                raise RuntimeError("The campaign did not start.")
            time.sleep(rng.uniform(0, longest_life))
        finally:
            victim.kill()
            victim.join()
        totals["kills"] += victim.exitcode == -9
        totals["kills_during_a_write"] += (folder / "run.db-journal").exists()
        log = [line.split() for line in (folder / "log").read_text().splitlines()]
        before, states[mode] = states[mode], _trials(folder, mode)
        totals.update(audit(before, log, states[mode]))
        with closing(sqlite3.connect(folder / "run.db")) as db:
            totals["corrupt_files"] += db.execute("PRAGMA integrity_check").fetchone() != ("ok",)
    return totals


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    with tempfile.TemporaryDirectory() as root:
        totals = kill_repeatedly(Path(root), parser.parse_args().kills)
    print(json.dumps(dict(sorted(totals.items())), indent=2))
    if any(totals[fault] for fault in FAULTS):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
