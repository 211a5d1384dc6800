# Each target sets up .venv by itself. EXTRAS=dev leaves out the ray tracer, Ray and the docs' tools.
PYTHON ?= python3
EXTRAS ?= dev,trace,ray,dashboard,docs
BIN := .venv/bin
# Python compiles the few modules that are used; compiling them all would double the wait.
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-lowest lint docs install

demo: .venv/installed
	$(BIN)/beamtrail learn out=outputs/demo/plan.json

test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

# The tests at the lowest versions that pyproject.toml allows, in an environment of their own.
# EXCEPT=torch==2.13.0 keeps a package at another version, and TESTS=tests/io runs a part.
# Old packages use what their own, newer dependencies have deprecated, which is no fault here.
LOWEST ?= .venv/lowest
test-lowest:
	test -x $(LOWEST)/bin/python || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python scripts/lowest_versions.py $(EXCEPT) > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/constraints.txt \
		--editable ".[$(EXTRAS)]"
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest -W ignore::DeprecationWarning $(TESTS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/mkdocs build --strict

install: .venv/installed-extras

# All but torch and Lightning, which only training needs. The build tools come first, so that they are pinned too.
.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python scripts/requirements_without.py torch lightning > .venv/requirements.txt
	$(PIP) --no-warn-conflicts --requirement .venv/requirements.txt editables
	$(PIP) --no-build-isolation --no-deps --editable .
	touch $@

.venv/installed-extras: .venv/installed
	$(PIP) --no-build-isolation --editable ".[$(EXTRAS)]"
	touch $@
