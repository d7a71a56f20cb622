import io

import pandas as pd
import pytest
from botorch.exceptions import InputDataError

from botorch_sbbo import Binary, Campaign, Categorical, Integer, Ordinal, Real, Space

SPACE = Space(
    {
        "ligand": Categorical(["XPhos", "Xantphos é", "CO", "Co"]),
        "temp": Ordinal([90, 105, 120]),
        "stir": Binary(),
        "plate": Categorical(["01", "02"]),
        "n": Integer(-5, 5),
        "conc": Real(0.01, 1),
    }
)
HEADER = "ligand,temp,stir,plate,n,conc,value\n"
GOOD = "XPhos,90,1,01,-2,0.5,71.3\n"
EXPECTED = [["XPhos", 90, 1, "01", -2, 0.5, 71.3], ["Xantphos é", 120, 0, "02", 3, 1.0, 5.0]]


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


@pytest.mark.parametrize(
    "options", [{}, {"dtype": str}, {"keep_default_na": False}, {"index_col": 2}], ids=str
)
def test_a_labs_spreadsheet_is_read(options):
    text = (
        "Yield ,notes, LIGAND,conc,Temp,n,plate,stir,\n"
        "71.3,ok, xphos ,０．５,90.0,−2,1,TRUE,\n"
        ",,,,,,,,\n"
        " 5,,XANTPHOS\u00a0 e\u0301,1, 120 ,3.0,02,no,\n"
        ", second batch to come, ,,,,,,\n"
    )
    campaign = Campaign(SPACE)
    assert campaign.add_results(read(text, **options), value="yield") == 2
    assert campaign.history.iloc[:, :7].values.tolist() == EXPECTED


@pytest.mark.parametrize(
    "row, message",
    [
        ("XPos,90,1,01,0,0.5,1", "Row 1, column 'ligand': 'XPos' .* nearest are 'XPhos'"),
        ("co,90,1,01,0,0.5,1", r"'ligand': 'co' could be any of the levels \['CO', 'Co'\]"),
        ("CO,95,1,01,0,0.5,1", r"Row 1, column 'temp': .* nearest are \[90, 105\]"),
        ("CO,90 C,1,01,0,0.5,1", "'temp': '90 C' is not a finite number.*90, 105, 120"),
        ("CO,,1,01,0,0.5,1", "'temp': the cell is empty"),
        (",90,1,01,0,0.5,1", "'ligand': the cell is empty"),
        ("CO,90,2,01,0,0.5,1", "'stir'"),
        ("CO,90,1,01,0.5,0.5,1", "'n'"),
        ('CO,90,1,01,0,"0,5",1', "'conc'.*decimal=','"),
        ("CO,90,1,01,0,0.5,", "'value': the value is missing"),
        ("CO,90,1,01,0,0.5,<1", "'value': '<1'"),
        ("CO,90,1,01,0,0.5,10²", "'value': '10²'"),
        ("CO,90,1,01,0,0.5,inf", "'value': inf"),
        (",,,,,,38.1", "Row 1, column 'ligand'"),
    ],
)
def test_an_unclear_cell_is_named_and_nothing_is_added(path, row, message):
    campaign = Campaign(SPACE, storage=path)
    with pytest.raises(InputDataError, match=message):
        campaign.add_results(read(HEADER + GOOD + row))
    assert campaign.history.empty


@pytest.mark.parametrize(
    "text, message",
    [
        ((HEADER + GOOD).replace("temp", "tmp"), r"no column 'temp'; the nearest are \['tmp'"),
        ((HEADER + GOOD).replace(",", ";"), "`sep`"),
        ((HEADER + GOOD).replace("value", "yield"), "`value=`"),
        ("temp," + HEADER + "105," + GOOD, "could be 'temp'"),
        ("Temp," + HEADER + "105," + GOOD, "could be 'temp'"),
    ],
)
def test_an_unclear_header_is_named(text, message):
    with pytest.raises(InputDataError, match=message):
        Campaign(SPACE).add_results(read(text))


def test_a_level_that_pandas_reads_as_missing_is_not_guessed():
    campaign = Campaign(Space({"additive": Categorical(["None", "LiCl"])}))
    text = "additive,value\nNone,1\nLiCl,2\n"
    with pytest.raises(InputDataError, match="keep_default_na=False"):
        campaign.add_results(read(text))
    campaign.add_results(read(text, keep_default_na=False))
    assert campaign.history.additive.tolist() == ["None", "LiCl"]


def test_a_growing_spreadsheet_adds_its_new_rows_only():
    campaign = Campaign(SPACE)
    failed = "CO,90,1,01,0,0.5,Failed\n"
    counts = [campaign.add_results(read(HEADER + t)) for t in (GOOD, GOOD, 2 * GOOD + failed)]
    assert counts == [1, 0, 2]
    assert campaign.history.status.tolist() == ["completed", "completed", "failed"]


def test_a_filled_in_sheet_of_suggestions_finishes_the_pending_points():
    campaign = Campaign(SPACE, seed=0)
    sheet = pd.DataFrame(campaign.ask(3)).assign(value=[1, 2, 3], var=[0.1, None, 0.3])
    campaign.add_results(read(sheet[::-1].to_csv(float_format="%.9g")), variance="var")
    assert campaign.history.value.tolist() == [1, 2, 3]
    assert campaign.history.value_variance.fillna(0).tolist() == [0.1, 0, 0.3]


def test_a_history_carries_over_through_csv():
    space = Space({"k": Categorical([None, 1, 2.5, (1, 2)]), "r": Real(0, 1)})
    old, new = Campaign(space), Campaign(space)
    for level in space.parameters["k"].levels:
        old.tell({"k": level, "r": 0.25}, 2.0, variance=0.5)
    old.tell({"k": 1, "r": 0.5}, None, reason="spilt")
    old.cancel(old.ask(2)[0])
    new.add_results(read(old.history.to_csv()))
    assert new.history.equals(old.history[:5])
