PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test quick coverage lint

demo: $(VENV)/product-installed
	$(BIN)/weirwatch demo

test: $(VENV)/dev-installed
	$(BIN)/pytest -n auto --maxprocesses 4

quick: $(VENV)/dev-installed
	$(BIN)/pytest -n auto --maxprocesses 4 -m "not slow"

coverage: $(VENV)/dev-installed
	$(BIN)/pytest -n auto --maxprocesses 4 --cov --cov-report term --cov-report html:build/coverage

lint: $(VENV)/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 -p weirwatch -p weirwatch_edge
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/product-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[edge,server]"
	touch $@

$(VENV)/dev-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[edge,server,postgres,dev]"
	touch $@ $(VENV)/product-installed
