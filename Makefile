# Needs only Python 3.11 or later. Each target installs what it uses into .venv.
PYTHON ?= python3
HOST ?= 127.0.0.1
PORT ?= 8000
CHAP_PYTHON ?= python3.13
EPICURVE_SHARED ?= ../shared
BIN := .venv/bin

.PHONY: serve test lint format openapi check-packaging check-operations check-clients check-chap

serve: .venv/has-service
	$(BIN)/epicurve serve --host $(HOST) --port $(PORT)

# One BLAS thread each, or the two workers compete for the cores. Not `--dist loadfile`: it loses
# tests in silence when two share an id.
test: .venv/has-tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

lint: .venv/has-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m service.api.openapi | diff -u openapi/openapi.json - \
		|| { echo "openapi/openapi.json is stale: run make openapi"; exit 1; }

format: .venv/has-tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

openapi: .venv/has-service
	$(BIN)/python -m service.api.openapi > openapi/openapi.json

check-packaging: .venv/has-tools
	$(BIN)/pytest tests/packaging/check_installs.py

# One at a time, since they fill disks and cap memory. Root may mount the small disks.
check-operations: .venv/has-tools
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest $(wildcard tests/api/check_*.py tests/jobs/check_*.py tests/storage/check_*.py)

check-clients: .venv/has-tools .venv/clients/ready
	$(BIN)/pytest tests/clients/check_clients.py

# Apart from the service, whose libraries the Python generator would downgrade.
.venv/clients/ready: | $(BIN)/pip
	$(PYTHON) -m venv .venv/clients
	.venv/clients/bin/pip install --disable-pip-version-check --quiet openapi-python-client==0.29.1
	npm install --silent --prefix .venv/clients openapi-typescript@7.13 openapi-fetch@0.17 typescript@5.9
	@touch $@

check-chap: .venv/has-tools .venv/chap/bin/chap
	$(BIN)/python -m benchmarks.chap .venv/chap/bin/chap $(EPICURVE_SHARED)/corpus

.venv/chap/bin/chap: | $(BIN)/pip
	$(CHAP_PYTHON) -m venv .venv/chap
	.venv/chap/bin/pip install --disable-pip-version-check --quiet chap-core==2.5.1

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "epicurve needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/has-service: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --quiet --editable .
	@touch $@

.venv/has-tools: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --quiet --editable '.[test,lint]'
	@touch $@ .venv/has-service
