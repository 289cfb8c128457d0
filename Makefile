# Every target sets up what it needs in .venv. It takes Python 3.11 or later and a C compiler.
IS_RECENT := -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$name $(IS_RECENT) && break; done; echo $$name)
BIN := .venv/bin
SOURCES := pyproject.toml setup.py moabb_mmi/_ckde.pyx $(wildcard moabb_mmi/_core/*)

# uv installs in seconds; pip takes over where uv cannot reach the package index.
install = $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	--reinstall-package moabb-mmi -e '$(1)' || $(BIN)/python -m pip install --quiet -e '$(1)'

.PHONY: demo test test-deep lint docs sanitize packages portability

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

portability: .venv/installed-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/portability

# A .venv of too old a Python, such as a Mac's own, is made anew.
.venv/recent:
	@$(PYTHON) $(IS_RECENT) || { echo "This takes Python 3.11 or later. Install it from" \
		"python.org, or name yours: make demo PYTHON=/path/to/python3.12" >&2; exit 1; }
	$(BIN)/python $(IS_RECENT) || $(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet uv
	touch $@

.venv/installed: $(SOURCES) | .venv/recent
	$(call install,.)
	touch $@

.venv/installed-dev: $(SOURCES) | .venv/recent
	$(call install,.[dev])
	touch .venv/installed $@

# pip comes first, since uv ignores the local copies of these gigabytes that pip may know of.
.venv/installed-deep: | .venv/installed-dev
	$(BIN)/python -m pip install --quiet --no-compile torch torchaudio
	$(BIN)/uv pip install --quiet --python $(BIN)/python -r pyproject.toml --extra deep \
		|| $(BIN)/python -m pip install --quiet -e '.[deep]'
	touch $@
