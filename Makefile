# `make run` and `make test` set up everything, in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run panel test lint benchmark wheel-check

run: .venv/installed
	$(BIN)/wave-emulator run --sea SS3 --duration 60 --validate

panel: .venv/installed
	$(BIN)/wave-emulator panel

test: .venv/installed-test
	$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

benchmark: .venv/installed-test .venv/peers
	$(BIN)/python -m benchmarks $(TOPICS)

wheel-check: .venv/installed
	PYTHON=$(PYTHON) bash .ci/wheel-check

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "wave-emulator needs Python 3.11 or newer; name one, as in: make PYTHON=python3.12 run")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	@echo "Installing into .venv; the first time takes a minute or two."
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/installed

# MHKiT, a benchmark's peer, brings many packages, so it is kept apart from ours.
.venv/peers: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --target $@ "mhkit[wave]"
