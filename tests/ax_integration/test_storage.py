import json
import lzma
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
from ax.api.client import Client
from ax.api.configs import StorageConfig
from ax.exceptions.core import UserInputError
from ax.storage.sqa_store.db import create_all_tables, get_engine, init_engine_and_session_factory
from botorch.acquisition import UpperConfidenceBound, qKnowledgeGradient, qUpperConfidenceBound
from botorch.exceptions import InputDataError
from botorch.models import SingleTaskGP

from botorch_sbbo.ax import sbbo_node, sbbo_step, sbbo_strategy
from botorch_sbbo.models import HeatKernelGP
from botorch_sbbo.search import AnnealedSearch, Schedule
from tests.ax_integration.helpers import adapter_of, bases, count_g, make_client, run

HERE = Path(__file__).parent
SEARCH = AnnealedSearch(n_chains=7, schedule=Schedule("linear", 1.0, 9.0, 3))
CONFIGURED = {
    "surrogate": partial(HeatKernelGP),
    "search": SEARCH,
    "botorch_acqf_class": UpperConfidenceBound,
    "botorch_acqf_options": {"beta": 1.5},
    "seed": 3,
    "n_initial": 2,
}


class ConfigurableGP(HeatKernelGP):
    def __init__(self, train_X, train_Y, train_Yvar=None, space=None, setting=None):
        super().__init__(train_X, train_Y, train_Yvar, space)
        self.setting = setting


@dataclass(frozen=True, kw_only=True)
class OwnSearch(AnnealedSearch):
    pass


def database(path):
    init_engine_and_session_factory(url=f"sqlite:///{path}", force_init=True)
    create_all_tables(get_engine())
    return StorageConfig(url=f"sqlite:///{path}")


def save(path, trials=3, **options):
    """Save an experiment of 12 bases."""
    storage = database(path) if path.suffix == ".db" else None
    client = make_client(bases(12), storage=storage, **options)
    run(client, count_g, trials)
    if storage is None:
        client.save_to_json_file(path)


@pytest.fixture(scope="module")
def resumed(tmp_path_factory):
    """What one new process makes of each saved experiment."""
    folder = tmp_path_factory.mktemp("saved")
    for stored in (HERE / "saved").glob("*.xz"):
        (folder / stored.stem).write_bytes(lzma.decompress(stored.read_bytes()))
    save(folder / "configured.json", **CONFIGURED)
    save(folder / "configured.db", **CONFIGURED)
    save(folder / "initial.json", trials=1)
    paths = sorted(folder.iterdir())
    command = [sys.executable, HERE / "resume.py", *paths]
    result = subprocess.run(command, capture_output=True, text=True, cwd=folder)
    assert result.returncode == 0, result.stderr
    reports = json.loads(result.stdout.splitlines()[-1])
    return dict(zip((path.name for path in paths), reports, strict=True))


@pytest.mark.parametrize("name", ["configured.json", "configured.db"])
def test_a_new_process_goes_on_with_the_same_options(resumed, name):
    report = resumed[name]
    assert (report["before"], report["arms"], report["after"]) == (3, 4, 4)
    assert report["model"] == "HeatKernelGP"
    assert report["names"] == [f"x{i}" for i in range(12)]
    assert report["search"] == repr(SEARCH)
    assert report["acqf"] == "UpperConfidenceBound"


def test_a_saved_seed_gives_the_same_trial_from_either_store(resumed):
    assert resumed["configured.json"]["point"] == resumed["configured.db"]["point"]


def test_a_new_process_goes_on_with_the_initial_trials(resumed):
    report = resumed["initial.json"]
    assert (report["before"], report["arms"], report["after"]) == (1, 2, 2)
    assert "model" not in report


# The files in saved/ were written by the release that they are named for. Never write them again.
@pytest.mark.parametrize("suffix", ["json", "db"])
def test_experiments_saved_by_earlier_releases_go_on(resumed, suffix):
    default, configured = (resumed[f"0.1-{name}.{suffix}"] for name in ("default", "configured"))
    assert (default["before"], default["arms"], default["after"]) == (6, 7, 7)
    assert default["search"].startswith("AutoSearch")
    assert (configured["before"], configured["arms"], configured["after"]) == (3, 4, 4)
    assert (configured["model"], configured["acqf"]) == (
        "HorseshoeRegression",
        "UpperConfidenceBound",
    )
    assert "n_chains=7, schedule=Schedule(kind='linear', start=1.0" in configured["search"]


def test_the_default_is_saved_by_name():
    options = sbbo_node().generator_spec.generator_kwargs
    assert (options["surrogate"], options["search"]) == ("auto", "auto")
    assert options["surrogate_options"] == options["search_options"] == {}


def test_a_class_of_your_own_keeps_its_options(tmp_path):
    surrogate = partial(ConfigurableGP, setting={"sizes": [1, 2]})
    save(tmp_path / "own.json", surrogate=surrogate, n_initial=2)
    client = Client.load_from_json_file(tmp_path / "own.json")
    client.get_next_trials(1)
    assert adapter_of(client).botorch_model.setting == {"sizes": [1, 2]}


@pytest.mark.parametrize("build", [sbbo_strategy, sbbo_node, sbbo_step])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"surrogate": lambda *args, **kwargs: None}, "cannot save the surrogate"),
        ({"surrogate": partial(ConfigurableGP, setting=abs)}, "`setting` cannot be saved"),
        ({"surrogate": partial(ConfigurableGP, setting=Schedule())}, "`setting` cannot be saved"),
        ({"surrogate": partial(ConfigurableGP, setting=[{1: 2}])}, "keys into strings"),
        ({"surrogate": partial(ConfigurableGP, seting=1)}, "unexpected keyword argument 'seting'"),
        ({"surrogate": type("SingleTaskGP", (SingleTaskGP,), {})}, "Rename yours"),
        ({"surrogate": "horse"}, "Unknown surrogate"),
        ({"search": "anneal"}, "Unknown search"),
        ({"search": OwnSearch()}, "your own class"),
        ({"botorch_acqf_class": "qUCB"}, "cannot build the acquisition function"),
        ({"botorch_acqf_class": qKnowledgeGradient}, "one-shot"),
        (
            {"botorch_acqf_class": qUpperConfidenceBound, "botorch_acqf_options": {"beta": abs}},
            "`beta` cannot be saved",
        ),
        ({"seed": 1.5}, "`seed` must be an integer"),
    ],
)
def test_bad_options_are_refused_when_the_strategy_is_built(build, options, message):
    with pytest.raises((UserInputError, InputDataError), match=message):
        build(**options)


def test_the_options_of_a_step_and_of_the_strategy_are_checked_too():
    with pytest.raises(UserInputError, match="step's options cannot be saved"):
        sbbo_step(generator_gen_kwargs={"model_gen_options": {"rounding": round}})
    with pytest.raises(UserInputError, match="n_initial"):
        sbbo_strategy(n_initial=0)
