PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-netbox lint lab bench fuzz

demo: $(VENV)/.demo
	$(BIN)/streamcrit demo

# Compiling the kernels first saves each test process from doing it.
test: $(VENV)/.test
	$(BIN)/python -c "from streamcrit.warmup import warm_up; warm_up()"
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal -ra --ignore tests/lab

# Needs PostgreSQL, Redis and Python 3.12. The folder must be one that the user postgres can reach.
test-netbox: $(VENV)/.test
	STREAMCRIT_NETBOX=$${STREAMCRIT_NETBOX:-/var/tmp/streamcrit-netbox} $(BIN)/pytest tests/netbox

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Real routers in network namespaces, which needs root: the fixed network beside drawn worlds.
# For example: make lab STEPS=20 SEED=7 WORLDS=100:110 JOBS=5
STEPS ?= 100
SEED ?= 1
WORLDS ?= $(SEED)
WORLD_STEPS ?= $(shell expr $(STEPS) \< 15 >/dev/null && echo $(STEPS) || echo 15)
JOBS ?= 1
# The world of the operator's week, which runs beside them. This one has only eight routers.
WEEK ?= 34
lab: $(VENV)/.test
	$(BIN)/python -c "from streamcrit.warmup import warm_up; warm_up()"
	$(BIN)/pytest -n 2 -ra tests/lab
	$(BIN)/python -m tests.lab --steps $(STEPS) --seed $(SEED) & fixed=$$!; \
	$(BIN)/python -m tests.lab.drawn --seeds $(WEEK) --week & week=$$!; \
	$(BIN)/python -m tests.lab.drawn --seeds $(WORLDS) --steps $(WORLD_STEPS) --jobs $(JOBS) --feeds all; \
	worlds=$$?; wait $$fixed; fixed=$$?; wait $$week; exit $$((worlds | fixed | $$?))

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks $(ONLY)

fuzz: $(VENV)/.fuzz
	$(BIN)/python -m tests.fuzz $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "streamcrit needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

# Installs the project with the extra of that name.
$(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@
