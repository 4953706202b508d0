# Each target sets up its own environment in .venv, from wheels, at the versions in constraints.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --only-binary :all: --constraint constraints.txt

.PHONY: lab test lint notebooks benchmark

lab: .venv/has-notebooks
	$(BIN)/jupyter lab $(if $(filter 0,$(shell id -u)),--allow-root) $(LAB_FLAGS) \
		--ServerApp.root_dir=. notebooks/00_start_here.ipynb

test: .venv/has-test
	$(BIN)/python -c "import regipm; regipm.solve(regipm.gallery.evacuation(1))"
	$(BIN)/python -m pytest --numprocesses auto --dist worksteal $(PYTEST_FLAGS)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

notebooks: .venv/has-test
	$(BIN)/python notebooks/refresh.py

benchmark: .venv/has-benchmarks
	$(BIN)/python benchmarks/compare.py

$(BIN)/python:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'regipm needs Python 3.11 or later: try make PYTHON=python3.12')"
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable ".[$*]"
	touch $@
