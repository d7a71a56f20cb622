import math
import resource
import shutil
import sqlite3
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
from botorch.exceptions import InputDataError, OptimizationWarning

from botorch_sbbo import (
    Binary,
    Campaign,
    Categorical,
    Integer,
    Linear,
    Ordinal,
    Real,
    Space,
    minimize,
)
from botorch_sbbo.exceptions import CampaignMismatchError, StorageError

PARAMETERS = {
    "ligand": Categorical(["XPhos", None, 1, "1", ("a", 2.5), math.inf]),
    "temp": Ordinal([90, 105.5]),
    "stir": Binary(),
    "a": Integer(0, 10),
    "conc": Real(0.01, 1.0, log=True),
}
CONSTRAINTS = [Linear({"a": 1, "stir": 2}, upper=10), lambda p: p["temp"] < 100 or p["stir"]]
SPACE = Space(PARAMETERS, CONSTRAINTS)


def ones(point):
    return sum(point.values())


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.execute(statement)


def test_format_1_opens_and_resumes(path):
    shutil.copy(Path(__file__).with_name("format_1.db"), path)
    campaign = Campaign(SPACE, "maximize", storage=path)
    assert campaign.seed == 7
    assert campaign.history.drop(columns=SPACE.names).fillna(-1).values.tolist() == [
        [71.3, "completed", -1, "external", -1],
        [12.5, "completed", 0.25, "external", -1],
        [-1, "failed", -1, "external", "flask broke"],
        [-1, "cancelled", -1, "random", -1],
        [-1, "pending", -1, "random", -1],
        [-1, "pending", -1, "random", -1],
    ]
    assert campaign.history[SPACE.names][:3].values.tolist() == [
        [("a", 2.5), 105.5, 1, 3, 0.1],
        [None, 90, 0, 10, 0.01],
        [math.inf, 90, 1, 0, 1.0],
    ]
    by_hand, in_flight = campaign.pending
    calls = []
    with pytest.warns(OptimizationWarning, match="1 points from `ask` are pending"):
        campaign.run(lambda point: calls.append(point) or 1.0, 5, progress=False)
    assert calls == [in_flight] and campaign.pending == [by_hand]


def test_levels_keep_their_types_and_text_stays_text(path):
    text = "x'); DROP TABLE trials; -- \"é\0"
    levels = [text, None, True, 2, "2", 2.5, ("a", (1, None)), -math.inf, 2**70]
    space = Space({text: Categorical(levels), "r": Real(0, 1)})
    campaign = Campaign(space, storage=path)
    for level in levels:
        campaign.tell({text: level, "r": 0.1 + 0.2}, None, reason=text + "\udc80")
    history = Campaign(space, storage=path).history
    assert list(map(repr, history[text])) == list(map(repr, levels))
    assert set(history.r) == {0.1 + 0.2} and set(history.status_reason) == {text + "\\udc80"}


def test_a_level_that_json_cannot_hold_is_refused(path):
    with pytest.raises(InputDataError, match="cannot be stored"):
        Campaign(Space({"f": Categorical([min, max])}), storage=path)
    assert not path.exists()


def test_the_same_call_resumes(bits, path):
    calls = []
    for budget in (3, 7, 7, 2):
        result = minimize(lambda p: calls.append(p) or ones(p), bits, budget, storage=path)
    assert result.history[bits.names].to_dict("records") == calls and len(calls) == 7
    assert list(path.parent.iterdir()) == [path]


def changed(constraints=CONSTRAINTS, **parameters):
    return Space({k: v for k, v in (PARAMETERS | parameters).items() if v}, constraints)


@pytest.mark.parametrize(
    "space, direction, message",
    [
        (SPACE, "maximize", "direction is minimize, not maximize"),
        (changed(b=Binary()), "minimize", "'b' is new"),
        (changed(conc=None), "minimize", "'conc' is missing"),
        (changed(a=Integer(0, 11)), "minimize", "'a' now has high=11, not 10"),
        (changed(a=Real(0, 10)), "minimize", "'a' now has kind='real', not 'integer'"),
        (changed(temp=Ordinal([90, 99])), "minimize", r"gained the levels \[99\] and lost"),
        (changed(ligand=Categorical(PARAMETERS["ligand"].levels[::-1])), "minimize", "order"),
        (Space(dict(reversed(PARAMETERS.items())), CONSTRAINTS), "minimize", "order"),
        (changed(CONSTRAINTS[1:]), "minimize", "linear constraint .* is missing"),
        (changed(CONSTRAINTS[:1]), "minimize", "had 1 constraints that are functions"),
        (changed([CONSTRAINTS[0], lambda p: p["stir"]]), "minimize", "another answer at"),
    ],
)
def test_another_space_or_direction_is_named_and_changes_nothing(path, space, direction, message):
    Campaign(SPACE, storage=path).ask()
    before = path.read_bytes()
    with pytest.raises(CampaignMismatchError, match=message):
        Campaign(space, direction, storage=path)
    assert path.read_bytes() == before


def test_the_same_space_in_other_words_opens(path):
    points = Campaign(SPACE, storage=path).ask(2)
    reworded = [lambda p: p["stir"] or p["temp"] == 90, Linear({"stir": 2.0, "a": 1}, upper=10.0)]
    assert Campaign(changed(reworded, temp=Ordinal([105.5, 90.0])), storage=path).pending == points


@pytest.mark.parametrize(
    "statement, message",
    [
        ("PRAGMA user_version = 2", "format 2, newer"),
        ("PRAGMA application_id = 0", "not a campaign"),
        ("UPDATE trials SET point = '{}'", "damaged"),
        ("UPDATE campaign SET value = '['", "damaged"),
        ("DELETE FROM trials WHERE number = 0", "Trial 0 was deleted"),
    ],
)
def test_a_database_that_cannot_be_read_is_left_alone(bits, path, statement, message):
    Campaign(bits, storage=path).ask(2)
    execute(path, statement)
    before = path.read_bytes()
    with pytest.raises(StorageError, match=message):
        Campaign(bits, storage=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("content", ["x", "a,b\n1,2\n" * 500], ids=["byte", "table"])
def test_another_kind_of_file_is_left_alone(bits, path, content):
    path.write_text(content)
    with pytest.raises(StorageError, match="not a campaign"):
        Campaign(bits, storage=path)
    assert path.read_text() == content


def test_paths(bits, tmp_path):
    odd = tmp_path / "50% of [a]?#é.db"
    odd.touch()
    assert len(minimize(ones, bits, 2, storage=odd).history) == 2 and odd.stat().st_size
    for bad in (tmp_path, tmp_path / "absent" / "run.db"):
        with pytest.raises(StorageError, match="folder"):
            Campaign(bits, storage=bad)
    with pytest.raises(InputDataError, match="path of a file"):
        Campaign(bits, storage="sqlite:///run.db")


def test_a_file_that_is_replaced_while_open_is_noticed(bits, path):
    campaign = Campaign(bits, storage=path)
    path.unlink()
    Campaign(bits, storage=path)
    with pytest.raises(StorageError, match="replaced"):
        campaign.ask()


def set_read_only(path, read_only):
    """Through the header's write version, since permissions do not bind root."""
    with path.open("r+b") as file:
        file.seek(18)
        file.write(bytes([3 if read_only else 1]))


def test_a_read_only_file_can_be_read_and_a_refused_tell_repeated(bits, path):
    (point,) = Campaign(bits, storage=path).ask()
    set_read_only(path, True)
    campaign = Campaign(bits, storage=path)
    with pytest.raises(StorageError, match="readonly"):
        campaign.tell(point, 1.5)
    assert campaign.pending == [point]
    set_read_only(path, False)
    campaign.tell(point, 1.5)
    assert Campaign(bits, storage=path).history.value.tolist() == [1.5]


def run_until_the_disk_is_full(space, path):
    values = iter([1.5, 2.5, 3.5])

    def objective(point):
        if (value := next(values)) == 3.5:
            resource.setrlimit(resource.RLIMIT_FSIZE, (1024, resource.RLIM_INFINITY))
        return value

    try:
        minimize(objective, space, 5, storage=path, progress=False)
    except StorageError as error:
        return error.__notes__
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)


def test_a_full_disk_stops_the_run_and_names_the_unsaved_result(bits, path, processes):
    with ProcessPoolExecutor(1, processes) as pool:
        notes = pool.submit(run_until_the_disk_is_full, bits, path).result()
    campaign = Campaign(bits, storage=path)
    assert campaign.history.value.fillna(0).tolist() == [1.5, 2.5, 0]
    assert f"campaign.tell({campaign.pending[0]}, 3.5)" in notes[0]
