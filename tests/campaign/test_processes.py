import time
from concurrent.futures import ProcessPoolExecutor

from benchmarks.crash_recovery import FAULTS, audit, kill_repeatedly
from botorch_sbbo import Campaign, minimize
from botorch_sbbo.models import TanimotoGP

RANDOM = {"progress": False, "seed": 0, "n_initial": 1000}


def test_sigkill_loses_and_repeats_nothing(tmp_path):
    totals = kill_repeatedly(tmp_path, kills=4, longest_life=0.3)
    assert totals["kills"] == 4
    assert not any(totals[fault] for fault in FAULTS), totals


def test_the_audit_notices_every_fault():
    before = [("a", "completed", True), ("b", "pending", True)]
    log = [["evaluated", "a"], ["evaluated", "c"], ["acknowledged", "c"]]
    totals = audit(before, log, [*before, ("a", "completed", False)])
    assert all(totals[fault] == 1 for fault in FAULTS if fault != "corrupt_files")


def share(space, path, barrier, calls):
    is_first = True

    def objective(point):
        nonlocal is_first
        if is_first:  # both runs are under way before either goes on
            barrier.wait(60)
        is_first = False
        calls.put(point)
        return sum(point.values())

    barrier.wait(60)
    minimize(objective, space, 40, storage=path, **RANDOM)


def test_two_processes_with_one_seed_share_a_budget(bits, path, processes):
    barrier, calls = processes.Barrier(2), processes.SimpleQueue()
    pair = [processes.Process(target=share, args=(bits, path, barrier, calls)) for _ in range(2)]
    for process in pair:
        process.start()
    for process in pair:
        process.join()
    assert [process.exitcode for process in pair] == [0, 0]
    evaluated = []
    while not calls.empty():
        evaluated.append(tuple(calls.get().values()))
    history = Campaign(bits, storage=path).history
    assert sorted(evaluated) == sorted(map(tuple, history[bits.names].values))
    assert len(set(evaluated)) == len(evaluated) == history.value.count() == 40


def hang(space, path, has_begun):
    minimize(lambda p: has_begun.set() or time.sleep(600), space, 1, storage=path, **RANDOM)


def test_a_point_in_flight_is_taken_over_only_once_its_process_is_dead(bits, path, processes):
    has_begun, calls = processes.Event(), []
    process = processes.Process(target=hang, args=(bits, path, has_begun))
    process.start()
    try:
        assert has_begun.wait(120)
        campaign = minimize(lambda p: calls.append(p) or 1, bits, 3, storage=path, **RANDOM)
        (in_flight,) = campaign.pending
        assert len(calls) == 2 and in_flight not in calls
    finally:
        process.kill()
        process.join()
    campaign.run(lambda p: calls.append(p) or 1, 3, progress=False)
    assert calls[2:] == [in_flight] and not campaign.pending
    assert list(path.parent.iterdir()) == [path]


def ask_once(space, path):
    return Campaign(space, surrogate="tanimoto", storage=path).ask()


def test_a_fit_blocks_nobody_and_a_point_taken_meanwhile_is_replaced(bits, path, processes):
    rival = []
    with ProcessPoolExecutor(1, processes) as pool:

        def slow_factory(X, Y, **options):
            rival.extend(pool.submit(ask_once, bits, path).result())
            return TanimotoGP(X, Y, **options)

        campaign = Campaign(bits, surrogate=slow_factory, storage=path, seed=0)
        for point in campaign.ask(5):
            campaign.tell(point, sum(point.values()))
        ours = campaign.ask()
    assert ours != rival and campaign.pending == rival + ours
