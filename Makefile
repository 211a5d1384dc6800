# `make demo` and `make test` set up .venv by themselves. EXTRAS=dev leaves out the ray tracer and Ray.
PYTHON ?= python3
EXTRAS ?= dev,trace,ray,dashboard
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt

.PHONY: demo test lint install

demo: .venv/installed
	$(BIN)/python partition.py preset=recommended out=outputs/demo/plan.json

test: install
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist loadfile

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: .venv/installed-extras

.venv/installed: pyproject.toml constraints.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --editable .
	touch $@

.venv/installed-extras: .venv/installed
	$(PIP) --editable ".[$(EXTRAS)]"
	touch $@
