PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST ?= $(BIN)/pytest

.PHONY: demo test test-slow coverage lint docs site

demo: $(VENV)/.product
	$(BIN)/assimprep demo

test: $(VENV)/.tools
	$(PYTEST) --numprocesses auto --maxprocesses 4 -m 'not slow'

test-slow: $(VENV)/.tools
	$(PYTEST) --numprocesses auto --maxprocesses 4 -m slow

# `make test`, and then the lines and branches that it never reaches.
coverage: $(VENV)/.tools
	$(BIN)/coverage erase
	$(MAKE) test PYTEST='$(BIN)/coverage run -m pytest'
	$(BIN)/coverage combine --quiet
	$(BIN)/coverage report

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.product
	$(BIN)/python -m assimprep.config.rendering > docs/reference/namelist.md

site: $(VENV)/.tools
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[plot]'
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
