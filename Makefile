PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
UV := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt

# uv is several times as fast as pip. It does not read pip's settings, so pip does the work where those name
# another index, and where uv fails. $(1) is what to install. With $(2), every module is also compiled to bytecode.
install = { ! $(BIN)/python -m pip config list | grep -q '\.index-url\|\.no-index' \
	&& $(PIP) uv && $(UV) $(if $(2),--compile-bytecode) $(1); } || $(PIP) $(if $(2),,--no-compile) $(1)

WITH_EXTRAS := '.[deep,dev]'
LOWEST_TESTS := tests/engine/reading/test_containers.py tests/engine/reading/test_exports.py \
	tests/engine/models/test_contract.py::TestEveryModel::test_units_do_not_matter \
	tests/service/test_api.py tests/service/operations/test_broker.py tests/service/operations/test_postgres.py \
	tests/service/test_cluster.py::test_redis_is_a_replica_for_a_while

.PHONY: run install test lint docs check-install test-lowest soak

run: .venv/.runtime
	$(BIN)/nostradamus serve $(ARGS)

install: .venv/.development

# The tests start many processes, and without the cache each would compile our source again.
test: lint docs
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

# Installs the wheel, and the git URL, in new environments. ARGS="-k wheel" does only the first.
check-install: .venv/.development
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest tests/release/check_install.py $(ARGS)

# Tests that touch most dependencies, at the lowest versions that pyproject.toml allows, and without torch.
test-lowest: | $(BIN)/python
	$(PIP) uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/lowest
	$(BIN)/uv pip compile --quiet --python build/lowest --resolution lowest-direct --only-binary :all: \
		--output-file build/lowest/versions.txt pyproject.toml
	$(BIN)/uv pip install --quiet --python build/lowest --constraints build/lowest/versions.txt --editable . \
		httpx hypothesis openpyxl pytest pytest-timeout
	PYTHONDONTWRITEBYTECODE= build/lowest/bin/pytest $(or $(ARGS),$(LOWEST_TESTS))

# 1,000 jobs and refreshes, while workers, Redis and Postgres are killed. ARGS="--help" lists the options.
soak: .venv/.development
	PYTHONDONTWRITEBYTECODE= $(BIN)/python -m benchmarks.soak $(ARGS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Builds the manual in build/site. Any warning, such as a broken link, fails it.
docs: .venv/.development
	$(BIN)/python -m mkdocs build

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

# A forecast imports a fifth of the modules. Python compiles those on first use, unless it may not save them.
.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv."
	@$(call install,--editable .,$(PYTHONDONTWRITEBYTECODE))
	@touch $@

# pip takes torch, so that its settings can point to a CPU build.
.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into .venv, with torch and the test tools."
	$(PIP) --no-compile --no-deps torch
	@$(call install,--editable $(WITH_EXTRAS),compile)
	@touch $@ .venv/.runtime
