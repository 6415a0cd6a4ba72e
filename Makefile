PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(shell find core -name '*.py')

.PHONY: demo test lint format benchmark

# make demo NODES=nodes.csv EDGES=edges.csv runs it on your own files.
demo: .venv/installed .venv/compiled
	@$(BIN)/stoc demo $(if $(NODES),--nodes '$(NODES)') $(if $(EDGES),--edges '$(EDGES)')

test: lint .venv/compiled
	$(BIN)/pytest

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

benchmark: .venv/installed-bench .venv/compiled
	$(BIN)/python -m benchmarks.engine

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "stoc needs Python 3.11 or later. Name one with: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@ .venv/installed

# numba notices an edit to a kernel's own file, but not to the files of the steps that it calls.
.venv/compiled: $(KERNELS) | $(BIN)/python
	@find core -name '*.nb[ic]' -delete
	@touch $@
