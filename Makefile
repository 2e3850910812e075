# Each target first makes the environment in .venv, so none needs a step before it.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

ifneq ($(wildcard ../shared/data),)
SOJOURN_REFERENCE_DATA ?= $(CURDIR)/../shared/data
export SOJOURN_REFERENCE_DATA
endif

.PHONY: report test test-slurm lint bench calibration reference picture pango

report: $(READY) pango
	$(BIN)/sojourn run analyses

test: $(READY) pango
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# In an environment of its own, since the plugin slows every start of Snakemake.
test-slurm: $(READY)
	sh tests/cluster/install-slurm
	$(PYTHON) -m venv .venv/slurm
	.venv/slurm/bin/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[slurm]'
	.venv/slurm/bin/python tests/cluster/through_slurm.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ROWS="edited million" measures only those.
bench: $(READY) pango
	$(BIN)/python -m benchmarks.speed $(ROWS)

calibration: $(READY)
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.calibration_discrete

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
		sh .ci/install-packages libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core || \
		echo "Without Pango there will be no PDF. On Fedora: sudo dnf install pango. On macOS: brew install pango."

reference: $(READY)
	$(BIN)/python docs/write_reference.py

picture: $(READY) pango
	$(BIN)/python docs/draw_picture.py
