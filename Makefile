PYTHON ?= python3
BIN := .venv/bin
# Cases of each statement in `make laws`.
CASES ?= 40
# There is a worker for each core, so BLAS's own threads would only get in their way.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -q -n auto --dist worksteal

.PHONY: demo test laws mutants bench

demo: .venv/base
	$(BIN)/python examples/thermometer.py

test: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(PYTEST)

laws: .venv/dev
	LAW_CASES=$(CASES) $(PYTEST) proofs_as_tests

# Files or folders to mutate. By default, the arrows of the paper's figures and the refinement.
MUTATE ?=
mutants: laws
	OMP_NUM_THREADS=1 LAW_CASES=$(CASES) $(BIN)/python -m proofs_as_tests.mutation $(MUTATE)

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
