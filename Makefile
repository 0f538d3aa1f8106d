# Every target sets up .venv first, which takes no time once it is done.
export PATH := $(CURDIR)/.venv/bin:$(PATH)
export OMP_NUM_THREADS ?= 1
BIN := .venv/bin

.PHONY: demo test lint benchmark setup

# Each run gets a folder of its own: results/plate, results/plate-2, ...
demo: setup
	@out=results/plate; n=1; while [ -e $$out ]; do n=$$((n + 1)); out=results/plate-$$n; done; \
	set -x; $(BIN)/mpirun -n 2 $(BIN)/fe-rheo run demos/plate.toml --out $$out

test: setup
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy fe_rheo
	$(BIN)/lint-imports --no-logo

benchmark: setup
	$(BIN)/python benchmarks/speed.py $(ARGS)

setup:
	@bash scripts/setup.sh
