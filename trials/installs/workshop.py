"""The committed source, what is built from it, and clean environments to install that in."""

import ast
import os
import shlex
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

from uv import find_uv_bin

CHECKOUT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 1800
# pip's settings, by the variables that give them to uv.
_INDEX_SETTINGS = {
    "index-url": ("UV_INDEX_URL", " "),
    "extra-index-url": ("UV_EXTRA_INDEX_URL", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "cert": ("SSL_CERT_FILE", " "),
}


class Unavailable(Exception):
    """This computer lacks what a trial needs."""


def call(*command, folder=None, variables=None, status=0, given=""):
    """The finished process, which has to end with `status` and without a traceback."""
    words = [str(word) for word in command]
    done = subprocess.run(
        words,
        cwd=folder,
        env=variables,
        input=given,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=PATIENCE_SECONDS,
    )
    is_right = done.returncode == status and "Traceback" not in done.stderr
    assert is_right, f"{shlex.join(words)} ended with {done.returncode}:\n{done.stderr[-3000:]}"
    return done


def _pips_index():
    """uv reads none of pip's configuration, so it is told where pip finds packages."""
    variables = {"UV_INDEX_STRATEGY": "unsafe-best-match"}  # the best version of all indexes, as pip takes
    lines = call(sys.executable, "-m", "pip", "config", "list").stdout.splitlines()
    for section in "global", "install", ":env:":
        for key, _, value in (line.partition("=") for line in lines):
            if (setting := key.removeprefix(f"{section}.")) in _INDEX_SETTINGS:
                name, separator = _INDEX_SETTINGS[setting]
                variables[name] = separator.join(ast.literal_eval(value).split())
    return variables


class Workshop:
    def __init__(self, folder):
        self.folder, self.source = folder, folder / "source"
        call("git", "clone", "--quiet", CHECKOUT, self.source)
        self.commit = call("git", "rev-parse", "--short", "HEAD", folder=self.source).stdout.strip()
        outside = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "EDGEHAR_", "VIRTUAL_ENV"))
        }
        self.variables = outside | _pips_index()
        self.variables |= {
            "UV_PYTHON_DOWNLOADS": "never",
            "EDGEHAR_CACHE": str(folder / "cache"),
            "OMP_NUM_THREADS": "1",
            # With every environment at one path, torch is compiled to bytecode only once.
            "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
        }

    def uv(self, *arguments, **variables):
        return call(find_uv_bin(), *arguments, folder=self.folder, variables=self.variables | variables)

    def _build(self, kind, source):
        self.uv("build", f"--{kind}", "--python", sys.executable, "--out-dir", kind, source)
        return next((self.folder / kind).glob("edgehar-*"))

    @cached_property
    def sdist(self):
        return self._build("sdist", self.source)

    @cached_property
    def wheel(self):
        return self._build("wheel", self.sdist)

    def environment(self, python=sys.executable, with_pip=False):
        """An empty one with an empty working folder. They take the place of those before."""
        for name in "environment", "work":
            shutil.rmtree(self.folder / name, ignore_errors=True)
        self.uv("venv", "--python", python, *["--seed"] * with_pip, "environment")
        return Environment(self)


class Environment:
    def __init__(self, workshop):
        self._workshop, self.variables = workshop, dict(workshop.variables)
        self.programs = workshop.folder / "environment" / ("Scripts" if os.name == "nt" else "bin")
        self.work = workshop.folder / "work"
        self.work.mkdir()

    def install(self, *arguments, **variables):
        self._workshop.uv("pip", "install", "--python", self.programs.parent, *arguments, **variables)

    def run(self, program, *arguments, **more):
        return call(self.programs / program, *arguments, folder=self.work, variables=self.variables, **more)

    def packages(self):
        """Their versions, by name."""
        lines = self._workshop.uv("pip", "freeze", "--python", self.programs.parent).stdout.splitlines()
        return {line.split()[0].partition("==")[0]: line.partition("==")[2] for line in lines}


def find_python(version):
    """An installed interpreter of a version such as 3.10, on the path or kept by pyenv."""
    kept = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv", "versions")
    if found := next(kept.glob(f"{version}.*/bin/python"), None) or shutil.which(f"python{version}"):
        return found
    raise Unavailable(f"there is no Python {version} here")
