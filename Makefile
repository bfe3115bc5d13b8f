PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
CONTRACTS := $(BIN)/python -m scripts.contracts
TYPESCRIPT := clients/typescript

.PHONY: setup demo test test-system bench lint format generate protos typescript baseline clean

setup: $(INSTALLED)

$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
# pip compiles nothing of an editable install, and Python may be set not to cache what it compiles.
	$(BIN)/python -m compileall -q services clients/python/hubplan
	touch $@

demo: setup
	$(BIN)/hubplan run examples/hospital.yaml --server=

test: setup
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

test-system: setup
	$(BIN)/pytest tests/system

# Options go in BENCH, as in `make bench BENCH="--cases reference"`: see docs/benchmarks.md.
bench: setup
	$(BIN)/python -m benchmarks.suite $(BENCH)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(CONTRACTS) check

format: setup
	$(BIN)/ruff check --fix --quiet .
	$(BIN)/ruff format .

generate: setup
	$(CONTRACTS) generate

# Fills build/protos with what a generator for another language needs.
protos: setup
	$(CONTRACTS) export

# Packs the TypeScript SDK into build/. This and test-system are the targets that need Node.
typescript: setup
	mkdir -p build
	cd $(TYPESCRIPT) && npm ci --no-audit --no-fund && npm pack --pack-destination ../../build

# Freezes what is public. Run it just before a release: see docs/compatibility.md.
baseline: setup
	$(CONTRACTS) baseline
	$(BIN)/python -m tests.compatibility.commands

clean:
	rm -rf .venv build dist .pytest_cache .mypy_cache .ruff_cache .import_linter_cache .hypothesis
	cd $(TYPESCRIPT) && rm -rf node_modules build dist src/generated
