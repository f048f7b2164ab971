"""Running and timing our binaries and the peers."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

HERE = Path(__file__).resolve().parent
T = TypeVar("T")


@cache
def binary(variable: str, kind: str, name: str) -> str:
    """The build that an environment variable names, or else one that cargo makes."""
    if given := os.environ.get(variable):
        return given
    command = ["cargo", "build", "--release", f"--{kind}", name, "--message-format=json-render-diagnostics"]
    messages = subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return next(built["executable"] for built in map(json.loads, messages) if built.get("executable") and built["target"]["name"] == name)


def program() -> str:
    return binary("TRADEWIND_PROGRAM", "bin", "tradewind")


def inner() -> str:
    return binary("TRADEWIND_INNER", "bench", "inner")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """The median seconds of as many runs as start within a second, and the result. Our side follows the same rule."""
    first, seconds = time.perf_counter(), []
    while True:
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
        if time.perf_counter() - first >= 1:
            return statistics.median_high(seconds), result


@dataclass(frozen=True)
class Finished:
    """A whole process, from its start to its exit."""

    seconds: float
    megabytes: float
    output: str


def process(command: list[str], **environment: str) -> Finished:
    launcher = [sys.executable, "-S", str(HERE / "peak.py")]
    done = subprocess.run(launcher + command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(command)} failed:\n{done.stderr}")
    seconds, megabytes = map(float, done.stderr.split()[-2:])
    return Finished(seconds, megabytes, done.stdout)


@dataclass(frozen=True)
class Bench:
    """What every case is given."""

    markets: Path
    scratch: Path
    threads: int
    smoke: bool

    def size(self, full: T, small: T) -> T:
        return small if self.smoke else full

    def cache(self, workspace: Path, cold: bool) -> str:
        folder = self.scratch / "caches" / workspace.name
        if cold and folder.exists():
            shutil.rmtree(folder)
        return str(folder)

    def cold(self, command: str, workspace: Path, *options: str) -> Finished:
        """Runs one of the program's commands with an empty cache."""
        return process([program(), *command.split(), str(workspace), *options], TRADEWIND_CACHE=self.cache(workspace, cold=True))

    def inner(self, case: str, inputs: Any) -> dict[str, Any]:
        """Runs one case of src/benchmarks.rs."""
        path = self.scratch / "inputs.json"
        path.write_text(json.dumps(inputs, default=lambda array: array.tolist(), allow_nan=False))
        return json.loads(process([inner(), case, str(path)]).output)
