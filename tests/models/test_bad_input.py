import pytest
import torch
from botorch.exceptions import InputDataError, UnsupportedError
from botorch.models.deterministic import GenericDeterministicModel

from botorch_sbbo import Binary, Categorical, Space, fit_surrogate
from botorch_sbbo.exceptions import SizeLimitError
from botorch_sbbo.models import HorseshoeRegression
from botorch_sbbo.models.registry import SURROGATES, surrogate_factory

SPACE = Space({"stir": Binary(), "ligand": Categorical("abc")})
X = torch.tensor([[0.0, 0.0], [1.0, 2.0], [1.0, 1.0]])
Y = torch.tensor([[1.0], [2.0], [4.0]])


def with_entry(tensor, value):
    changed = tensor.clone()
    changed[1, -1] = value
    return changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"train_X": X.numpy()}, "must be a tensor"),
        ({"train_X": X[0]}, "n x d"),
        ({"train_X": X[:0], "train_Y": Y[:0]}, "not empty"),
        ({"train_X": X[:, :1]}, "n x 2"),
        ({"train_X": with_entry(X, torch.nan)}, r"`train_X` is NaN or infinite in rows \[1\]"),
        ({"train_X": with_entry(X, 3)}, "outside the levels or bounds of 'ligand'"),
        ({"train_X": with_entry(X, 0.5)}, "outside the levels or bounds of 'ligand'"),
        ({"train_Y": Y[:, 0]}, "unsqueeze"),
        ({"train_Y": Y[:2]}, "shape 3 x 1"),
        ({"train_Y": Y.repeat(1, 2)}, "ModelList"),
        ({"train_Y": with_entry(Y, torch.inf)}, r"`train_Y` is NaN or infinite in rows \[1\]"),
        ({"train_Yvar": Y[:2]}, "`train_Yvar` must have shape"),
        ({"train_Yvar": -Y}, "negative or infinite"),
        ({"space": {"stir": Binary()}}, "must be a Space"),
    ],
)
def test_bad_data(change, message):
    with pytest.raises(InputDataError, match=message):
        HorseshoeRegression(**{"train_X": X, "train_Y": Y, "space": SPACE} | change)


def test_too_many_observations():
    with pytest.raises(SizeLimitError, match="observations"):
        HorseshoeRegression(X.repeat(10_000, 1), Y.repeat(10_000, 1))


def test_bad_queries():
    model = fit_surrogate(HorseshoeRegression(X, Y, space=SPACE, num_sweeps=4, warmup_steps=0))
    with pytest.raises(InputDataError, match="Column 1 is categorical"):
        model.posterior(with_entry(X, 3))
    with pytest.raises(InputDataError, match="one output"):
        model.posterior(X, output_indices=[1])


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("horseshoe", "inference", "hmc"),
        ("horseshoe", "num_paths", 2),
        ("horseshoe", "warmup_steps", -1),
        ("horseshoe", "interactions", "some"),
        ("horseshoe", "interactions", -1),
        ("horseshoe", "interactions", True),
        ("horseshoe", "interactions", ["stir", "ligand"]),
        ("horseshoe", "interactions", [("stir", "stir")]),
        ("horseshoe", "interactions", [("stir", "base")]),
        ("ngboost-tree", "learner", "forest"),
        ("ngboost-tree", "num_stages", 0),
        ("bnn", "width", 2.5),
        ("bart", "num_trees", 0),
    ],
)
def test_bad_options(name, option, value):
    with pytest.raises(InputDataError, match=f"`{option}`"):
        SURROGATES[name](X, Y, space=SPACE, **{option: value})


def test_unknown_surrogates():
    with pytest.raises(InputDataError, match="Unknown surrogate 'horse'.*horseshoe"):
        surrogate_factory("horse")
    with pytest.raises(InputDataError, match="Unknown surrogate"):
        surrogate_factory(HorseshoeRegression(X, Y))
    with pytest.raises(UnsupportedError, match="own routine"):
        fit_surrogate(GenericDeterministicModel(lambda X: X[..., :1]))
