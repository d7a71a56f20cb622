PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
ONE_THREAD := OMP_NUM_THREADS=1 MKL_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

.PHONY: demo test lint docs tutorials wheel

demo: .venv/demo-installed
	$(ONE_THREAD) $(BIN)/sbbo run rna --budget 105 --seed 0

test: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/python -m pytest --quiet --numprocesses 2

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/dev-installed
	$(BIN)/mkdocs build --strict

tutorials: .venv/dev-installed
	$(ONE_THREAD) $(BIN)/python tutorials/run.py

wheel: .venv/dev-installed
	rm -rf dist
	$(BIN)/python -m build
	PYTHON=$(PYTHON) .ci/check_install dist/*.whl

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[rna]"
	touch $@

.venv/dev-installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	touch $@
