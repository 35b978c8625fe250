PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: run install test lint check-install

run: .venv/.runtime
	$(BIN)/nostradamus serve $(ARGS)

install: .venv/.development

test: lint
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

# Installs the wheel, and the git URL, in new environments. ARGS="-k wheel" does only the first.
check-install: .venv/.development
	$(BIN)/pytest tests/release/check_install.py $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv. The first time takes a few minutes."
	$(PIP) --editable .
	@touch $@

.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with the test tools. The first time takes a few minutes."
	$(PIP) --editable '.[deep,dev]'
	@touch $@ .venv/.runtime
