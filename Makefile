PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEVICE ?= cuda
# CUDA 13 needs a driver for it, and a GPU of sm_75 or later.
OLD_DRIVER = $(shell nvidia-smi 2>/dev/null | grep 'CUDA.* Version: *12')
OLD_GPU = $(shell nvidia-smi --query-gpu=compute_cap --format=csv 2>/dev/null | grep -E '^([1-6][.]|7[.][0-4])')
CUDA ?= $(if $(OLD_DRIVER)$(OLD_GPU),12,13)
GPU_VENV := .venv-cuda$(CUDA)
NATIVE_SOURCES := $(wildcard setup.py gpusimplex/_kernels/*/*.[ch]pp)

.PHONY: demo test test-frameworks test-pulp4 test-cuda test-gpu gpu-counts lint

test: $(VENV)/.test
	$(BIN)/pytest -n auto --dist loadgroup

demo: $(VENV)/.demo
	$(BIN)/python examples/demo.py

# PyTorch and JAX are large, so `make test` does without them.
test-frameworks: $(VENV)/.test-frameworks
	$(BIN)/pytest tests/frameworks

# PuLP 4 needs Python 3.12, so it has its own venv. `make test` covers whichever PuLP it got.
NEW_PYTHONS = $(PYTHON) python3.12 python3.13 python3.14 \
	$(wildcard $(shell pyenv root 2>/dev/null)/versions/3.1[2-9]*/bin/python)
NEW_PYTHON ?= $(shell for python in $(NEW_PYTHONS); do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 12))' 2>/dev/null \
	&& echo $$python && break; done)
test-pulp4:
	@python='$(NEW_PYTHON)'; \
	if [ -z "$$python" ]; then echo 'Skipping PuLP 4: found no Python 3.12 or later.'; exit; fi; \
	set -ex; \
	[ -d .venv-pulp4 ] || $$python -m venv .venv-pulp4; \
	.venv-pulp4/bin/pip install --quiet --no-compile numpy 'pulp>=4' pytest; \
	.venv-pulp4/bin/pytest tests/interfaces/test_pulp.py

# Needs no GPU: runs the kernels' text on an emulator, and NVRTC's machine code on an interpreter.
test-cuda: $(VENV)/.test-cuda
	$(BIN)/pytest -n auto tests/cuda

# Needs no GPU: what a batch costs a modelled A100 and RTX 4090, in results/benchmark.json.
gpu-counts: $(VENV)/.test-cuda
	$(BIN)/python -m tests.support.machine_code

# Needs a GPU. It has its own venv, since CuPy's builds for two CUDA versions cannot share one.
test-gpu: $(GPU_VENV)/.test-cuda$(CUDA)
	$(GPU_VENV)/bin/gpusimplex info --check
	GPUSIMPLEX_TEST_DEVICE=$(DEVICE) $(GPU_VENV)/bin/pytest --maxfail=10 tests/cuda/on_device tests/answers

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Where there is an NVIDIA driver, the demo installs the CuPy that suits it.
$(VENV)/.demo: pyproject.toml $(NATIVE_SOURCES) | $(BIN)/python
	@echo 'Installing gpusimplex and compiling its engine. This takes a minute or two, once.'
	$(BIN)/pip install --quiet --editable '.$(if $(shell nvidia-smi -L 2>/dev/null | grep ^GPU),[cuda$(CUDA)])'
	touch $@

$(VENV)/.test: pyproject.toml $(NATIVE_SOURCES) | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@

# In these two, the name stands for the project as it is installed, so it is not built again.
$(VENV)/.test-frameworks: $(VENV)/.test
	$(BIN)/pip install --quiet --no-compile 'gpusimplex[test-frameworks]'
	touch $@

$(VENV)/.test-cuda: $(VENV)/.test
	$(BIN)/pip install --quiet --no-compile 'gpusimplex[test-cuda]'
	touch $@

$(GPU_VENV)/.test-cuda$(CUDA): pyproject.toml $(NATIVE_SOURCES)
	$(PYTHON) -m venv $(GPU_VENV)
	$(GPU_VENV)/bin/pip install --quiet --editable '.[test,cuda$(CUDA)]'
	touch $@
