# Every target sets up what it needs in .venv. It takes Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := .venv/bin
SOURCES := pyproject.toml setup.py moabb_mmi/_ckde.pyx $(wildcard moabb_mmi/_core/*)

# uv installs in seconds; pip takes over where uv cannot reach the package index.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	--reinstall-package moabb-mmi -e '$(1)' || $(BIN)/python -m pip install --quiet -e '$(1)'

.PHONY: demo test test-deep lint docs sanitize packages

demo: .venv/installed
	$(BIN)/moabb-mmi demo

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal --ignore tests/deep

test-deep: .venv/installed-deep
	$(BIN)/pytest --numprocesses 2 --dist worksteal tests/deep

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning docs build/docs

sanitize: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/sanitize

packages: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/packages

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv

.venv/installed: $(SOURCES) | $(BIN)/uv
	$(call install,.)
	touch $@

.venv/installed-dev: $(SOURCES) | $(BIN)/uv
	$(call install,.[dev])
	touch .venv/installed $@

# pip comes first, since uv ignores the local copies of these gigabytes that pip may know of.
.venv/installed-deep: | .venv/installed-dev
	$(BIN)/python -m pip install --quiet --no-compile torch torchaudio
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r pyproject.toml --extra deep \
		|| $(BIN)/python -m pip install --quiet -e '.[deep]'
	touch $@
