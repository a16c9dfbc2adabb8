PYTHON ?= python3
BIN := .venv/bin
# Cases of each statement in `make laws`.
CASES ?= 40

.PHONY: demo test laws bench

demo: .venv/base
	$(BIN)/python examples/thermometer.py

test: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n auto

laws: .venv/dev
	LAW_CASES=$(CASES) $(BIN)/pytest -q -n auto proofs_as_tests

bench: .venv/bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/base: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q -e .
	touch $@

# Compiling only the modules that get imported saves most of a minute.
unexport PYTHONDONTWRITEBYTECODE
.venv/dev .venv/bench: .venv/%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --no-compile -e '.[$*]'
	touch $@
