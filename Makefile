PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
STATION := example/station
PIN := uv pip compile -q --universal --python-version 3.11 --generate-hashes --no-header --no-annotate

.PHONY: example test test-all test-lowest test-openghg lint docs lock

example: $(VENV)/installed $(STATION)/config.yaml  ## simulate the example station, and run it
	$(BIN)/airchive run $(STATION)

test: $(VENV)/installed  ## all but the tests that are marked slow
	$(BIN)/pytest -n auto -m "not slow"

test-all: test
	$(BIN)/pytest -n auto -m slow

# The whole example, every command, and the tests that lean most on libraries.
LOWEST_TESTS := tests/station/test_example.py tests/manual/test_help.py tests/readers/test_formats.py \
    tests/tables/test_forms.py tests/exports/test_exports.py tests/ecn/test_theory.py

test-lowest: $(VENV)-lowest/installed  ## on the lowest versions that pyproject.toml allows
	AIRCHIVE_TEST_DATA= $(VENV)-lowest/bin/pytest -n auto $(LOWEST_TESTS)

test-openghg: $(VENV)/installed $(VENV)-openghg/installed  ## OpenGHG is too heavy for `make test`
	AIRCHIVE_TEST_OPENGHG=$(abspath $(VENV)-openghg)/bin/python $(BIN)/pytest tests/archive/test_openghg.py

lint: $(VENV)/installed $(STATION)/config.yaml
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakemake --lint --directory $(STATION)

docs: $(VENV)/installed  ## write the config reference from the models
	$(BIN)/python -m airchive.settings.reference > docs/config.md

lock:  ## pin the environments again; needs uv
	$(PIN) pyproject.toml --all-extras -o envs/requirements.txt
	grep -E '^(editables|hatchling|hypothesis|pytest|pytest-xdist)==' envs/requirements.txt | cut -d' ' -f1 | \
	    uv pip compile -q --python-version 3.11 --generate-hashes --no-header --no-annotate \
	    --resolution lowest-direct --extra ebas --extra smiles pyproject.toml - > envs/lowest.txt
	$(PYTHON) envs/write_conda_env.py
	echo openghg | $(PIN) - -o envs/openghg.txt

$(VENV)-openghg/installed: envs/openghg.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --require-hashes --no-deps -r $<
	touch $@

$(VENV)-lowest/installed: envs/lowest.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/pip install --quiet --require-hashes --no-deps --no-compile -r $<
	$(@D)/bin/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

$(VENV)/installed: envs/requirements.txt pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --require-hashes --no-deps -r envs/requirements.txt
	$(BIN)/pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

$(STATION)/config.yaml: | $(VENV)/installed
	$(BIN)/airchive example $(STATION)
