PYTHON ?= python3
BIN := .venv/bin
JOBS ?= 2

.PHONY: run test lint bench docs measured tools kernels

run:
	$(PYTHON) start.py dashboard $(if $(PORT),--port $(PORT))

test: tools
	$(BIN)/pytest --numprocesses $(JOBS) --dist loadgroup --no-loadscope-reorder $(TESTS)

lint: tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: tools
	$(BIN)/python -m benchmarks.solver
	$(BIN)/python -m benchmarks.terrain
	$(BIN)/python -m benchmarks.homes
	$(BIN)/python -m benchmarks.rules
	$(BIN)/python -m benchmarks.power
	$(BIN)/python -m benchmarks.coverage
	$(BIN)/python -m benchmarks.readings
	$(BIN)/python -m benchmarks.browser
	$(BIN)/python -m benchmarks.published

docs: tools
	$(BIN)/python -m scripts.reference
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is at site/index.html."

measured: tools
	$(BIN)/python -m scripts.measured

tools kernels:
	$(PYTHON) start.py --set-up $@
