# The benchmark, on the GPU if the container is given one, and on the CPU either way:
#
#   docker build --tag gpusimplex .
#   mkdir -p results
#   docker run --rm --gpus all --user "$(id -u)" --volume "$PWD/results:/results" gpusimplex
#
# CuPy's wheels bring the CUDA libraries and --gpus brings the driver, so no CUDA image is needed.

FROM python:3.12.11-bookworm@sha256:13c9584604a99ca134c4f41800f74ffc64ee6ac8cf555cf1e704a6087fc84f12 AS build

# "bench,cuda13" suits a CUDA 13 driver, and "bench" alone makes a small image for the CPU.
ARG EXTRAS=bench,cuda12
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1

WORKDIR /src
COPY pyproject.toml setup.py README.md LICENSE ./
COPY gpusimplex gpusimplex
RUN python -m venv /opt/build \
    && /opt/build/bin/pip install build==1.6.1 \
    && /opt/build/bin/python -m build --outdir /dist .

# The package installs even if its C++ fails to compile, but a benchmark of that would mislead.
WORKDIR /dist
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install "$(echo ./*.whl)[${EXTRAS}]" \
    && /opt/venv/bin/python -c "import gpusimplex._kernels.cpu._cpu_baseline"


FROM python:3.12.11-slim-bookworm@sha256:519591d6871b7bc437060736b9f7456b8731f1499a57e22e6c285135ae657bf7

COPY --from=build /opt/venv /opt/venv
COPY bench /opt/benchmark/bench

# Any user may write to the results and to HOME, where CuPy and Matplotlib keep their caches.
RUN mkdir --mode=1777 /results
ENV PATH=/opt/venv/bin:$PATH \
    PYTHONPATH=/opt/benchmark \
    HOME=/tmp \
    NVIDIA_DRIVER_CAPABILITIES=compute,utility

USER 10001:10001
WORKDIR /
CMD ["python", "-m", "bench", "--output", "/results"]
