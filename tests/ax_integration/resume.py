"""Run as a script: load each saved experiment, go on with it, and print what happened as JSON."""

import json
import sys

from ax.api.client import Client
from ax.api.configs import StorageConfig
from ax.storage.sqa_store.db import init_engine_and_session_factory

import botorch_sbbo.ax  # noqa: F401


def load(path):
    if path.endswith(".json"):
        return Client.load_from_json_file(path)
    # Ax keeps to the first database of a process unless it is forced off it.
    init_engine_and_session_factory(url=f"sqlite:///{path}", force_init=True)
    return Client.load_from_database("test", StorageConfig(url=f"sqlite:///{path}"))


def resume(path):
    client = load(path)
    before = len(client.summarize())
    [(index, point)] = client.get_next_trials(1).items()
    client.complete_trial(index, {"y": 0.0})
    report = {"before": before, "point": point, "arms": client.summarize()["arm_name"].nunique()}
    adapter = client._generation_strategy.adapter
    if adapter.can_predict:
        acquisition = adapter.generator._acquisition
        report |= {
            "model": type(adapter.botorch_model).__name__,
            "names": adapter.botorch_model.space.names,
            "search": repr(acquisition.search),
            "acqf": type(acquisition.acqf).__name__,
        }
    if path.endswith(".json"):
        client.save_to_json_file(path)
    return report | {"after": len(load(path).summarize())}


if __name__ == "__main__":
    print(json.dumps([resume(path) for path in sys.argv[1:]]))
