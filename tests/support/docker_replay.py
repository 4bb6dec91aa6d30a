"""Carry out a Dockerfile in a folder, where there is no Docker engine.

The folder stands for the root of the image and this machine for the base image. So a replay shows
that the steps and the command work, and nothing about the base image, the user or a GPU.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path
from string import Template

# The absolute paths that a replay moves into its folder.
_IMAGE_PATH = re.compile(r"(?<![\w./])/(?:opt|src|dist|results|tmp)\b|^/$")


def clean_environment():
    """The environment, less whatever could let a new installation lean on this one."""
    leaks = ("PYTHONPATH", "VIRTUAL_ENV", "GPUSIMPLEX_")
    return {name: value for name, value in os.environ.items() if not name.startswith(leaks)}


def run(*command, **options):
    """What the command prints; if it fails, that goes into the assertion."""
    options.setdefault("env", clean_environment())
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


class Replay:
    def __init__(self, project, folder, arguments):
        self.project, self.folder, self.arguments = project, folder, arguments
        self.root, self.stage = folder / "root", None
        self.user, self.command = "root", None
        text = (project / "Dockerfile").read_text().replace("\\\n", " ")
        for line in text.splitlines():
            if line.strip() and not line.startswith("#"):
                instruction, rest = line.split(maxsplit=1)
                getattr(self, f"_{instruction.lower()}")(_IMAGE_PATH.sub(self._moved, rest))

    def run(self, *command):
        """Like `docker run IMAGE COMMAND`."""
        return run(*command, cwd=self.directory, env=self.environment)

    def _moved(self, match):
        return f"{self.root}{match[0]}"

    def _from(self, rest):
        if self.root.exists():
            self.root.rename(self.folder / self.stage)
        (self.root / "tmp").mkdir(parents=True)
        self.stage, self.directory = rest.partition(" AS ")[2], self.root
        self.environment = clean_environment()
        self.environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
        self.environment["PIP_COMPILE"] = "0"  # It would take longer than the installing.

    def _arg(self, rest):
        name, default = rest.split("=")
        self.environment[name] = self.arguments.get(name, default)

    def _env(self, rest):
        for name, value in (pair.split("=") for pair in shlex.split(rest)):
            self.environment[name] = Template(value).substitute(self.environment)

    def _workdir(self, rest):
        self.directory /= rest
        self.directory.mkdir(parents=True, exist_ok=True)

    def _copy(self, rest):
        *sources, target = shlex.split(rest)
        target = self.directory / target
        if sources[0].startswith("--from="):
            stage = self.folder / sources.pop(0).removeprefix("--from=")
            for source in sources:
                earlier = stage / Path(source).relative_to(self.root)
                shutil.copytree(earlier, target, symlinks=True, copy_function=os.link)
            return
        for source in (self.project / name for name in sources):
            assert not self._ignored(source.parent, [source.name]), f"{source} is in .dockerignore"
            if source.is_dir():
                shutil.copytree(source, target, ignore=self._ignored)
            else:
                shutil.copy(source, target)

    def _ignored(self, directory, names):
        """The last pattern that matches a path, or a folder above it, decides."""
        patterns = (self.project / ".dockerignore").read_text().split()

        def ignored(name):
            path = Path(directory, name).relative_to(self.project)
            for pattern in reversed(patterns):
                if any(fnmatch(str(part), pattern.lstrip("!")) for part in (path, *path.parents)):
                    return not pattern.startswith("!")
            return False

        return list(filter(ignored, names))

    def _run(self, rest):
        self.run("/bin/sh", "-c", rest)

    def _user(self, rest):
        self.user = rest

    def _cmd(self, rest):
        self.command = json.loads(rest)
