import os
import signal

from distributed import Client, LocalCluster

from botorch_sbbo import minimize


def test_a_run_survives_the_death_of_a_dask_worker(bits, path, tmp_path):
    log, death = tmp_path / "log", tmp_path / "death"

    def objective(point):
        with log.open("a") as file:
            file.write(f"{point}\n")
        if len(log.read_text().splitlines()) >= 4:
            try:
                death.touch(exist_ok=False)
            except FileExistsError:
                pass
            else:
                os.kill(os.getpid(), signal.SIGKILL)
        return sum(point.values())

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
    )
    with cluster, Client(cluster) as client:
        executor = client.get_executor(pure=False)
        result = minimize(
            objective, bits, 10, executor=executor, n_parallel=2, storage=path, progress=False
        )
    history = result.history
    assert death.exists() and len(log.read_text().splitlines()) > 10
    assert history.value.tolist() == history[bits.names].sum(axis=1).tolist()
    assert len(history.drop_duplicates(bits.names)) == len(history) == 10
