"""The package outside its checkout. These tests install from the package index."""

import json
import re
import shutil
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from tests.support.docker_replay import Replay, clean_environment, run

PROJECT = Path(__file__).parents[2]

# All in one process, so that the C++ is compiled once.
pytestmark = pytest.mark.xdist_group("packaging")

SOLVE = """
import json, gpusimplex as gs
results = gs.solve_batch([[-3, -5], [-3, 0]], [[1, 0], [0, 2], [3, 2]], row_upper=[4, 12, 18])
print(json.dumps([gs.__file__, results.engine, results.objective.tolist()]))
"""


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The Dockerfile's steps: they make an sdist, build a wheel from it, and install that."""
    folder = tmp_path_factory.mktemp("image")
    yield Replay(PROJECT, folder, {"EXTRAS": "bench"})
    shutil.rmtree(folder)


def built(image, pattern):
    (path,) = (image.folder / "build" / "dist").glob(pattern)
    return path


def assert_solves(printed, installed_in, engine):
    path, engine_used, objectives = json.loads(printed)
    assert Path(path).is_relative_to(installed_in)
    assert engine_used == engine
    assert objectives == pytest.approx([-36, -12])


def test_the_sdist_and_the_wheel_hold_every_source(image):
    source = image.folder / "build" / "src"
    files = filter(Path.is_file, (source / "gpusimplex").rglob("*"))
    wanted = {path.relative_to(source).as_posix() for path in files}
    assert {".py", ".hpp", ".cu", ".typed"} <= {Path(name).suffix for name in wanted}
    with tarfile.open(built(image, "*.tar.gz")) as sdist:
        assert not wanted - {name.partition("/")[2] for name in sdist.getnames()}
    with zipfile.ZipFile(built(image, "*.whl")) as wheel:
        assert not wanted - set(wheel.namelist())
        assert all(name.startswith("gpusimplex") for name in wheel.namelist())


def test_the_wheel_runs_the_fused_engine(image):
    assert_solves(image.run("python", "-c", SOLVE), image.root, "fused")


def test_the_wheel_runs_the_command_line_and_the_demo(image):
    answer = json.loads(image.run("gpusimplex", "solve", "--json", PROJECT / "examples/feed.lp"))
    assert answer["status"] == "optimal"
    printed = image.run("python", PROJECT / "examples/demo.py")
    assert f"{answer['objective']:.2f} a tonne" in printed
    assert re.search(r"50,000 of 50,000 .* fused engine on cpu", printed)


def test_the_containers_command_writes_json_and_a_chart(image):
    assert "### Batches" in image.run(*image.command, "--quick", "--only", "mixed-10x20")
    results = image.root / "results"
    assert json.loads((results / "benchmark.json").read_text())["settings"]["device"] == "cpu"
    assert (results / "benchmark.png").read_bytes().startswith(b"\x89PNG")
    assert image.user.partition(":")[0] not in ("root", "0")


@pytest.mark.skipif(not (PROJECT / ".git").exists(), reason="this is not a git checkout")
def test_it_installs_from_git_with_numpy_alone_and_no_compiler(tmp_path):
    requirement = f"git+{PROJECT.as_uri()}"
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    python = tmp_path / "venv/bin/python"
    pip = (sys.executable, "-m", "pip", "--python", python)
    no_compiler = clean_environment() | {"CC": "absent-compiler", "CXX": "absent-compiler"}
    run(*pip, "install", "--no-compile", "--no-cache-dir", requirement, env=no_compiler)

    installed = json.loads(run(*pip, "list", "--format=json"))
    assert {package["name"] for package in installed} == {"gpusimplex", "numpy"}
    assert_solves(run(python, "-c", SOLVE, cwd=tmp_path), tmp_path, "host")
    assert "compiled CPU module is missing" in run(
        python.with_name("gpusimplex"), "info", cwd=tmp_path
    )


def test_hadolint_passes_the_dockerfile():
    assert not run(Path(sys.executable).with_name("hadolint"), PROJECT / "Dockerfile")
