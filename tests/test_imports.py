"""What importing the package loads, and which layer may import which."""

import ast
import subprocess
import sys
from pathlib import Path

import botorch_sbbo

LAYERS = "space models acquisition search problems campaign ax plots cli".split()  # noqa: SIM905
ROOT = Path(botorch_sbbo.__file__).parent
WITHOUT_EXTRAS = """
import sys
import botorch_sbbo

loaded = {"ax", "RNA", "ngboost", "stochtree"} & sys.modules.keys()
assert not loaded, loaded
sys.modules.update(RNA=None, ngboost=None, stochtree=None)  # as if they were not installed

import torch
from botorch_sbbo.models import BARTModel, NGBoostModel
from botorch_sbbo.problems import get_problem

data = torch.eye(3), torch.ones(3, 1)
for use in (lambda: get_problem("rna"), lambda: NGBoostModel(*data), lambda: BARTModel(*data)):
    try:
        use()
    except ImportError as error:
        print(error)
"""


def test_neither_ax_nor_an_extra_is_loaded_and_a_missing_extra_gives_the_command():
    run = subprocess.run([sys.executable, "-c", WITHOUT_EXTRAS], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    for extra in ("rna", "ngboost", "bart"):
        assert f'pip install "botorch_sbbo[{extra}]"' in run.stdout


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module.split(".")
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_down_the_layers():
    # The command may draw figures, so it stands above them.
    for rank, layer in enumerate(LAYERS):
        paths = [*(ROOT / layer).rglob("*.py"), *ROOT.glob(f"{layer}.py")]
        assert paths, layer
        for path in paths:
            for package, *inside in imported_modules(path):
                assert package != "ax" or layer == "ax", path
                if package == "botorch_sbbo":
                    assert inside and inside[0] not in LAYERS[rank + 1 :], (path, inside)
