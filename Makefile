# Each target first makes the environment in .venv, so none needs a step before it.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready
# Where the targets that need an environment of their own keep it.
ENVS ?= .venv
UV := $(ENVS)/uv/bin/uv
# NEWEST=python=3.14 holds test-newest back, for when the libraries lag behind Python.
NEWEST ?= python
# TESTS="tests/input -k dates" runs only those.
PYTEST := -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(TESTS)

ifneq ($(wildcard ../shared/data),)
SOJOURN_REFERENCE_DATA ?= $(CURDIR)/../shared/data
export SOJOURN_REFERENCE_DATA
endif

.PHONY: report test test-lowest test-newest test-windows test-slurm lint bench calibration scenarios reference picture pango micromamba

report: $(READY) pango
	$(BIN)/sojourn run analyses

test: $(READY) pango
	$(BIN)/python $(PYTEST)

# Each "name>=version" of pyproject.toml is held to exactly that version.
test-lowest: $(UV) pango
	$(UV) venv --quiet --allow-existing --python $(PYTHON) $(ENVS)/lowest
	sed -nE 's/.*"([a-z0-9-]+)(\[.*\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml >$(ENVS)/lowest/bounds.txt
	$(UV) pip install --quiet --python $(ENVS)/lowest --constraints $(ENVS)/lowest/bounds.txt --editable '.[dev]'
	$(ENVS)/lowest/bin/python $(PYTEST)

test-newest: $(UV) pango micromamba
	micromamba create --quiet --yes --prefix $(abspath $(ENVS))/newest --override-channels --channel conda-forge $(NEWEST)
	$(UV) pip install --quiet --python $(ENVS)/newest --upgrade --editable '.[dev]'
	$(ENVS)/newest/bin/python $(PYTEST)

test-windows: $(READY) $(ENVS)/windows/ready
	SOJOURN_WINDOWS=$(abspath $(ENVS))/windows $(BIN)/pytest --verbose tests/windows/through_wine.py $(TESTS)

$(ENVS)/windows/ready: pyproject.toml constraints.txt tests/windows/install-wine | $(UV) micromamba
	sh tests/windows/install-wine $(abspath $(@D)) $(UV)
	touch $@

$(UV): | $(READY)
	$(PYTHON) -m venv $(ENVS)/uv
	$(ENVS)/uv/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt uv

micromamba:
	@command -v micromamba >/dev/null || { echo "This target takes its Python from conda-forge. Install micromamba."; exit 1; }

# In an environment of its own, since the plugin slows every start of Snakemake.
test-slurm: $(READY)
	sh tests/cluster/install-slurm
	$(PYTHON) -m venv $(ENVS)/slurm
	$(ENVS)/slurm/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[slurm]'
	$(ENVS)/slurm/bin/python tests/cluster/through_slurm.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ROWS="edited million" measures only those. AGAINST=<commit> compares each whole run with that commit's.
bench: $(READY) pango
	$(BIN)/python -m benchmarks.speed $(ROWS) $(if $(AGAINST),--against $(AGAINST))

calibration: $(READY)
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.calibration_discrete

# ROWS="seasons a_step" runs only those.
scenarios: $(READY)
	$(BIN)/python -m benchmarks.scenarios $(ROWS)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Sojourn needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || sh .ci/install-packages python3-venv
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

# Only the PDF needs Pango, so the rest goes on without it.
pango: $(READY)
	@$(BIN)/python -c 'import weasyprint' >/dev/null 2>&1 || \
		sh .ci/install-packages libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 || \
		echo "Without Pango there will be no PDF. On Fedora: sudo dnf install pango. On macOS: brew install pango."

reference: $(READY)
	$(BIN)/python docs/write_reference.py

picture: $(READY) pango
	$(BIN)/python docs/draw_picture.py
