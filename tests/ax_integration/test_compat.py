"""These fail when Ax changes a private name that `botorch_sbbo.ax._compat` relies on."""

import ast
from inspect import signature
from pathlib import Path

import pytest
from ax.adapter.base import Adapter
from ax.adapter.transforms.choice_encode import ChoiceToNumericChoice
from ax.generators.torch.botorch_modular.acquisition import Acquisition

import botorch_sbbo.ax
from tests.ax_integration.helpers import adapter_of, attach, count, make_client, sequences


@pytest.mark.parametrize(
    ("owner", "method", "arguments"),
    [
        (Adapter, "_set_search_space", ["search_space"]),
        (ChoiceToNumericChoice, "_should_encode", ["p"]),
        (
            Acquisition,
            "_construct_botorch_acquisition",
            ["botorch_acqf_class", "botorch_acqf_options", "model"],
        ),
    ],
)
def test_overridden_methods_keep_their_signatures(owner, method, arguments):
    assert list(signature(getattr(owner, method)).parameters) == ["self", *arguments]


def test_private_attributes_keep_their_meaning():
    client = make_client(objective="-y", outcome_constraints=["c <= 2"])
    attach(client, lambda p: {"a": 0.0, "c": count(p, "C"), "y": count(p)}, sequences(5))
    client.get_next_trials(1)
    adapter = adapter_of(client)
    assert len(adapter._last_experiment_data.arm_data) == 5
    assert adapter.generator._acquisition.model_weights.tolist() == [[0, -1]]
    assert adapter.generator._acquisition.has_outcome_constraints


def test_no_other_module_uses_a_private_name_that_it_does_not_define():
    for path in Path(botorch_sbbo.ax.__file__).parent.glob("[a-z]*.py"):
        used, defined = set(), set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute):
                (defined if isinstance(node.ctx, ast.Store) else used).add(node.attr)
            elif isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.ImportFrom) and node.module.split(".")[0] != "botorch_sbbo":
                used.update(alias.name for alias in node.names)
        private = {name for name in used - defined if name[0] == "_" and name[1] != "_"}
        assert not private, path.name
