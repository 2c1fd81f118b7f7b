PYTHON ?= python3
VENV ?= .venv
# The peers hold pandas back, so the benchmarks have a venv of their own.
BENCH_VENV ?= .venv-bench
# The folder of a venv that holds its programs.
SCRIPTS = $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN = $(abspath $(VENV))/$(SCRIPTS)

.PHONY: install demo test bounds lint signatures keys pictures bench bench-slow

install: $(VENV)/.installed

demo: $(VENV)/.installed
	mkdir -p demo
	cd demo && for name in lcoe_capacity_factor lecture_ensemble wind_risk; do \
		$(BIN)/sweep example $$name > /dev/null && $(BIN)/sweep run $$name.toml --out $$name --overwrite \
		&& echo || exit 1; done
	$(BIN)/sweep report demo/wind_risk

test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

# Kernels do not check their indices. This compiles them anew with checks, and runs their tests.
bounds: $(VENV)/.installed-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n 2 --dist worksteal tests/kernels tests/scenarios \
		tests/sweep/labelled tests/sweep/analysis tests/sweep/cases \
		-k "not plain_python and not reference_cases" $(ARGS)

lint: $(VENV)/.installed-test sweep/kernels sweep/scenarios
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Lists the kernels that studies of each kind call, which are compiled at install.
signatures: $(VENV)/.installed-test
	$(BIN)/python -m tests.kernels.signatures kernels/compiler/signatures.txt

# Writes docs/keys.md from the table of options and the schemas.
keys: $(VENV)/.installed
	$(BIN)/python -m docs.write_keys

# Redraws the manual's pictures from the examples on its pages.
pictures: $(VENV)/.installed-test
	$(BIN)/python -m docs.draw_pictures

bench: $(BENCH_VENV)/.installed-bench
	$(BENCH_VENV)/$(SCRIPTS)/sweep compile
	$(BENCH_VENV)/$(SCRIPTS)/python -m pytest benchmarks -v -m "not slow" --benchmark-quiet --publish $(ARGS)

# The rows whose peers need minutes.
bench-slow: $(BENCH_VENV)/.installed-bench
	$(BENCH_VENV)/$(SCRIPTS)/python -m pytest benchmarks -m slow -v --benchmark-quiet --publish $(ARGS)

# These show mypy, import-linter and editors the package as it is installed.
sweep/kernels sweep/scenarios:
	ln -s ../$(@F) $@

%/pyvenv.cfg:
	$(PYTHON) -m venv $*

.PRECIOUS: %/pyvenv.cfg

%/.installed: pyproject.toml | %/pyvenv.cfg
	$*/$(SCRIPTS)/python -m pip install --quiet --editable .
	touch $@

# s3fs fixes botocore's version. Unless told the boto3 that goes with it, pip searches for minutes.
%/.installed-test: pyproject.toml | %/pyvenv.cfg
	$*/$(SCRIPTS)/python -m pip install --quiet s3fs
	$*/$(SCRIPTS)/python -m pip install --quiet --editable ".[test]" \
		$$($*/$(SCRIPTS)/python -c "import botocore as b; print('boto3<=' + b.__version__, 'botocore==' + b.__version__)")
	touch $@

%/.installed-bench: pyproject.toml | %/pyvenv.cfg
	$*/$(SCRIPTS)/python -m pip install --quiet --editable ".[bench]"
	touch $@
