PYTHON ?= python3
BIN := .venv/bin

# pip would byte-compile on one core, and the libraries' own test suites too.
define install
$(BIN)/python -m pip install --quiet --no-compile --editable $(1)
$(BIN)/python -m compileall -qq -j0 -x /tests/ .venv/lib postsearch || true
endef

.PHONY: demo test

demo: .venv/installed
	$(BIN)/postsearch demo

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml postsearch/core/version.py | $(BIN)/python
	$(call install,.)
	touch $@

.venv/installed-dev: pyproject.toml postsearch/core/version.py | $(BIN)/python
	$(call install,".[dev]")
	touch $@
