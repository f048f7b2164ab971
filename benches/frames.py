"""The workstation in a pseudo-terminal, with the time at which each frame arrived."""

import os
import select
import sys
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from harness import HERE, Bench, program

sys.path.append(str(HERE.parent / "screenshots"))
from render import Terminal  # noqa: E402

# Every frame ends by hiding the cursor.
FRAME_END = b"\x1b[?25l"
BUSY = ("working…", "working.", "reading the market", " stale ")
Lines = list[str]


def finished(lines: Lines) -> bool:
    """Whether nothing on the screen is still being read or computed."""
    return "help" in lines[-1] and not any(bar in lines[-1] for bar in "░█") and not any(word in line for line in lines for word in BUSY)


class Workstation(Terminal):
    """Emulating a terminal is slower than the program, so frames are timed as they arrive and read in the pauses."""

    def __init__(self, bench: Bench, workspace: Path, *settings: str, cold: bool = False) -> None:
        options = [word for setting in settings for word in ("--set", setting)]
        command, cache = [program(), str(workspace), *options], bench.cache(workspace, cold)
        self.frames: deque[tuple[float, bytes]] = deque()
        self.partial, self.received, self.lines = b"", 0, [""]
        self.started = time.perf_counter()
        super().__init__(command, 160, 48, TRADEWIND_CACHE=cache)

    def __enter__(self) -> "Workstation":
        return self

    def collect(self, pause: float) -> None:
        while select.select([self.fd], [], [], pause)[0]:
            try:
                chunk, now = os.read(self.fd, 1 << 16), time.perf_counter()
            except OSError as error:
                raise RuntimeError(f"the workstation ended: {self.partial[-500:].decode(errors='replace')}") from error
            *whole, self.partial = (self.partial + chunk).split(FRAME_END)
            self.frames.extend((now, frame) for frame in whole)
            self.received += len(chunk)

    def show(self, frame: bytes) -> None:
        self.stream.feed(frame)
        self.lines = self.screen.display

    def until(self, wanted: Callable[[Lines], bool], pause: float = 0.1, limit: float = 180) -> float:
        """When the next frame that is wanted arrived."""
        end = time.perf_counter() + limit
        while time.perf_counter() < end:
            if not self.frames:
                self.collect(pause)
                continue
            arrived, frame = self.frames.popleft()
            self.show(frame)
            if wanted(self.lines):
                return arrived
        raise TimeoutError(f"the expected frame never came:\n{self.text()}")

    def catch_up(self, pause: float = 0) -> None:
        self.collect(pause)
        if self.frames:
            self.show(b"".join(frame for _, frame in self.frames))
            self.frames.clear()

    def key(self, key: str, whole: bool = True, pause: float = 0.02, limit: float = 20) -> float:
        """The seconds until a key has changed more than the footer, and if `whole` until every figure is up to date."""
        self.catch_up()
        before, pressed = self.lines[:-1], time.perf_counter()
        os.write(self.fd, key.encode())
        return self.until(lambda lines: lines[:-1] != before and (not whole or finished(lines)), pause, limit) - pressed

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def rest(self) -> None:
        """Waits until the screen is finished and no other screen's work is running."""
        for _ in range(600):
            before = self.cpu_seconds()
            self.catch_up(0.1)
            time.sleep(0.2)
            if finished(self.lines) and self.cpu_seconds() - before < 0.02:
                return
        raise TimeoutError(f"the workstation never came to rest:\n{self.text()}")
