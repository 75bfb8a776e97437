PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The oldest releases have wheels only for the oldest Python that pyproject.toml allows.
LOWEST_PYTHON ?= python3.11
LOWEST ?= .venv-lowest
# With dev,siamese, the oldest PyTorch is tested too. From PyPI, that takes gigabytes.
LOWEST_EXTRAS ?= dev
# To use another build of PyTorch, install it into the environment first, or set TORCH.
TORCH ?= torch==2.13.0

.PHONY: install demo test lint docs calibrate bench bench-all test-container test-slurm test-install test-lowest

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	$(BIN)/python -c 'import torch' 2>/dev/null || $(BIN)/python -m pip install --quiet '$(TORCH)'
	touch $@

demo: install
	$(BIN)/modeprint-tools demo demo

# Many tests start the command anew, and PYTHONDONTWRITEBYTECODE would have each compile it.
test: $(VENV)/installed-dev
	-.ci/need chromium:chromium
	$(BIN)/python -m compileall -q src
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/python docs/generate.py

calibrate: install
	$(BIN)/python benchmarks/calibrate.py

bench: bench-participant

bench-all: $(addprefix bench-,participant long_run group_level group_page group_speed map_statistics ridge_fit fine_maps group_model single_trials)

# It drives a browser.
bench-group_page: $(VENV)/installed-dev

bench-%: install
	$(BIN)/python benchmarks/$*.py

$(LOWEST)/installed: pyproject.toml .ci/lowest.py
	$(LOWEST_PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[$(LOWEST_EXTRAS)]'
	touch $@

test-lowest: $(LOWEST)/installed
	-.ci/need chromium:chromium
	$(LOWEST)/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

test-install: $(VENV)/installed-dev
	$(BIN)/pytest -m install tests/project

test-container: $(VENV)/installed-dev
	.ci/need buildah:buildah debootstrap:debootstrap datalad:datalad
	$(BIN)/pytest -m container tests/project

# SLURM gets a network namespace of its own, so that it meets no real cluster.
test-slurm: $(VENV)/installed-dev
	.ci/need slurmctld:slurmctld slurmd:slurmd sbatch:slurm-client munged:munge ip:iproute2
	unshare --net $(BIN)/pytest -m slurm tests/tools
