PYTHON ?= python3
# More than there are cores, since many tests wait for a timeout.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(os.cpu_count() + 1, 5))')
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt

.PHONY: run test soak lint schema migration bench

# Without npm or a network, GraphiQL falls back on a CDN, and its page says the rest.
run: .venv/installed  ## Serve a demo on 127.0.0.1:8000
	@$(BIN)/rollbook fetch-assets >/dev/null 2>&1 || true
	@$(BIN)/rollbook demo

# The tests start hundreds of processes, each of which would compile the source anew.
test: .venv/installed-dev  ## Run the tests
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses $(WORKERS) --dist loadfile

soak: .venv/installed-dev  ## Run the long forms of the fault tests
	$(BIN)/pytest -m soak --timeout 3600

lint: .venv/installed-dev  ## Check style, types and layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict app
	$(BIN)/lint-imports

schema: .venv/installed  ## Write schema.graphql and docs/reasons.md
	$(BIN)/python -m app schema > schema.graphql
	$(BIN)/python -m tests.support.reasons > docs/reasons.md

migration: .venv/installed-dev  ## Write the next migration: make migration NAME="member nickname"
	$(BIN)/python -m app.db.migrations "$(NAME)"
	@$(BIN)/ruff format --quiet app/db/migrations

bench: .venv/installed-dev  ## Measure against PostGraphile and the bare drivers
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) --editable '.[dev]'
	@touch $@ .venv/installed
