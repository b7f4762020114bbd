PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --constraint constraints.txt --editable

.PHONY: serve check quick test lint format docs

# ARGS goes to the program: make serve ARGS="--port 8000", make test ARGS=tests/engine
serve: $(VENV)/.installed
	$(BIN)/panel serve app $(ARGS)

# Leaves out what needs a browser, a server, a subprocess or many seeds.
QUICK := tests/test_*.py tests/engine tests/data tests/app tests/export/test_saving.py
check: lint quick
quick:
	$(BIN)/python -m pytest --quiet -m "not slow" $(QUICK) $(ARGS)

# Many tests wait on a server or a browser, so three workers suit two cores. A file stays with one
# worker, since its tests share runs and servers. The browser's long files start early, so that
# no worker is left with one at the end. OpenBLAS's idle threads would spin.
test: $(VENV)/.installed-for-tests
	$(BIN)/python -c 'import fesmc; fesmc.warm_up()' & \
	$(BIN)/python -c 'import fesmc.data as d, fesmc; fesmc.fit(d.load("iris4"), particles=50)'; wait
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder $(ARGS)

# mypy and MkDocs cannot follow package-dir in pyproject.toml, so they get links laid out as
# installed.
LINK_PACKAGE = ln -s "$(CURDIR)"/engine/* "$(CURDIR)/app" "$(CURDIR)/data"

lint: $(VENV)/.installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && mkdir "$$tree/fesmc" && \
	$(LINK_PACKAGE) "$$tree/fesmc" && MYPYPATH="$$tree" $(BIN)/mypy --package fesmc

# Runs every example, and builds the manual in build/manual. With REFRESH=1, the outputs and
# pictures in docs/ are rewritten too.
docs: $(VENV)/.installed-for-docs
	@rm -rf build/source && mkdir -p build/source/fesmc && $(LINK_PACKAGE) build/source/fesmc
	OPENBLAS_NUM_THREADS=1 NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

format: $(VENV)/.installed-for-tests
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
	{ echo "fesmc needs Python 3.11 or newer. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.installed-for-tests: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[test]'
	@touch $@ $(VENV)/.installed

$(VENV)/.installed-for-docs: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[docs]'
	@touch $@ $(VENV)/.installed
