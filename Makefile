PYTHON ?= python3
BIN := .venv/bin
EXTRAS := train,onnx,tflite,plot,xlsx,fast
C_SOURCES := $(shell find edgehar/runtime -name '*.[ch]')

.PHONY: demo test installs

demo: .venv/demo-ready
	$(BIN)/edgehar demo

test: .venv/test-ready .venv/oldest-runtimes bindings/js/node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm run --prefix bindings/js check
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# Tries the last commit, not the working tree. TRIALS="wheel no-extras" chooses some.
installs: $(BIN)/uv
	$(BIN)/python -m trials.installs $(TRIALS)

$(BIN)/uv: | $(BIN)/python
	$(BIN)/python -m pip install uv

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo-ready: pyproject.toml constraints.txt setup.py $(C_SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[$(EXTRAS)]"
	touch $@

.venv/test-ready: pyproject.toml constraints.txt setup.py $(C_SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --constraint constraints.txt --editable ".[$(EXTRAS),dev]"
	touch $@ .venv/demo-ready

bindings/js/node_modules: bindings/js/package.json
	cd bindings/js && npm install --no-audit --no-fund
	touch $@

# The oldest runtimes that we support need NumPy 1, so they live apart. Where one has no wheel, its test skips.
.venv/oldest-runtimes: tests/oldest-runtimes.txt | $(BIN)/python
	rm -rf $@
	$(BIN)/python -m pip install --target $@ --no-deps --requirement $<
	mkdir -p $@
