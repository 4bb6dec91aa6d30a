PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEVICE ?= cuda
CUDA ?= $(if $(shell nvidia-smi 2>/dev/null | grep 'CUDA.* Version: *12'),12,13)
GPU_VENV := .venv-cuda$(CUDA)
NATIVE_SOURCES := $(wildcard setup.py gpusimplex/_kernels/*.hpp gpusimplex/_kernels/*.cpp)

.PHONY: demo test test-cuda test-gpu lint

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadgroup

demo: $(VENV)/.demo
	$(BIN)/python examples/demo.py

# Needs no GPU: compiles the kernels with NVRTC, and runs them on an emulator.
test-cuda: $(VENV)/.test-cuda
	$(BIN)/pytest -n auto tests/cuda

# Needs a GPU. It has its own venv, since CuPy's builds for two CUDA versions cannot share one.
test-gpu: $(GPU_VENV)/.test-cuda$(CUDA)
	$(GPU_VENV)/bin/gpusimplex info --check
	GPUSIMPLEX_TEST_DEVICE=$(DEVICE) $(GPU_VENV)/bin/pytest --maxfail=10 tests/cuda/on_device tests/solving

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Where there is an NVIDIA driver, the demo installs the CuPy that suits it.
$(VENV)/.demo: pyproject.toml $(NATIVE_SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.$(if $(shell nvidia-smi -L 2>/dev/null | grep ^GPU),[cuda$(CUDA)])'
	touch $@

$(VENV)/.test: pyproject.toml $(NATIVE_SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

$(VENV)/.test-cuda: $(VENV)/.test
	$(BIN)/pip install --quiet --editable '.[test,test-cuda]'
	touch $@

$(GPU_VENV)/.test-cuda$(CUDA): pyproject.toml $(NATIVE_SOURCES)
	$(PYTHON) -m venv $(GPU_VENV)
	$(GPU_VENV)/bin/pip install --quiet --editable '.[test,cuda$(CUDA)]'
	touch $@
