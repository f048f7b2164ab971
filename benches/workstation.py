"""What a trader feels: opening, keys, dials and new rows, on a terminal of 160 by 48."""

import os
import re
import shutil
import time
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from frames import Workstation, finished
from harness import Bench
from table import Row, deadline, duration

YEAR = "risk.window_days=365"
# Two steps of the dial and of the cursor, there and back.
KEYS = "++--hhll"


def drawn(lines: list[str]) -> bool:
    return "help" in lines[-1]


def latency(work: str, seconds: list[float], limit: float) -> Row:
    slow = np.quantile(seconds, 0.99, method="higher")
    return Row(f"{work}, 99th percentile of {len(seconds)}", f"{duration(slow)} (median {duration(np.median(seconds))})", f"< {duration(limit)}", slow < limit)


def opening(bench: Bench) -> Iterator[Row]:
    def has_offers(lines: list[str]) -> bool:
        return any("we offer" in line.lower() or " offer " in line for line in lines[-3:-1])

    def open_desk(cold: bool) -> tuple[float, float, float]:
        with Workstation(bench, bench.markets / "gb-2024", *bench.size([], ["risk.window_days=3"]), cold=cold) as desk:
            frame, offers = desk.until(drawn), desk.until(has_offers)
            return frame - desk.started, offers - desk.started, (offers if finished(desk.lines) else desk.until(finished)) - desk.started

    (cold_frame, offers, cold), (cached_frame, _, cached) = open_desk(cold=True), open_desk(cold=False)
    yield deadline("First frame, the slower of cold and cached", max(cold_frame, cached_frame), 0.1)
    yield deadline("Cold start on gb-2024, tomorrow's offers on screen", offers, 2)
    yield deadline("Cold start on gb-2024, every panel finished", cold, 4)
    yield deadline("Cached day-ahead desk", cached, 0.5)


def keys(bench: Bench) -> Iterator[Row]:
    with Workstation(bench, bench.markets / "gb-2024", bench.size(YEAR, "risk.window_days=3")) as desk:
        desk.rest()
        seconds, sizes = [], []
        for key in KEYS * bench.size(25, 1):
            before = desk.received
            seconds.append(desk.key(key))
            sizes.append((desk.received - before) / 1000)
        yield latency("Dial or cursor key to finished frame with a year of backtest", seconds, 0.008)
        yield Row("Bytes for such a key", f"{np.mean(sizes):.1f} kB (most {max(sizes):.1f} kB)", "a few kB, read as a mean < 5", np.mean(sizes) < 5)
        desk.rest()
        used, started = desk.cpu_seconds(), time.perf_counter()
        time.sleep(bench.size(5, 1))
        share = (desk.cpu_seconds() - used) / (time.perf_counter() - started)
        yield Row("Idle CPU", f"{share:.1%}", "< 1%", share < 0.01)


def keys_quarter(bench: Bench) -> Iterator[Row]:
    with Workstation(bench, bench.markets / "gb-2024", *bench.size([], ["risk.window_days=3"])) as desk:
        desk.rest()
        yield latency("The same with the default 90 days", [desk.key(key) for key in KEYS * bench.size(25, 1)], 0.008)


def fitting(bench: Bench) -> Iterator[Row]:
    """Only keys that were answered while a fit was still running count, so the desk is opened cold until there are enough."""
    seconds: list[float] = []
    wanted = bench.size(200, 8)
    for _ in range(10):
        with Workstation(bench, bench.markets / "gb-2024", YEAR, cold=True) as desk:
            desk.until(lambda lines: "gate" in lines[0])
            for key in islice(cycle("++--"), wanted - len(seconds)):
                taken = desk.key(key, whole=False)
                if finished(desk.lines):
                    break
                seconds.append(taken)
        if len(seconds) == wanted:
            break
    yield latency("Dial key to frame while models fit", seconds, 0.008)


def append(bench: Bench) -> Iterator[Row]:
    """Each row starts a new day, which the Data screen shows as the last of its series."""
    folder = shutil.copytree(bench.markets / "gb-2024", bench.scratch / "live", copy_function=shutil.copyfile)
    with Workstation(bench, folder, "risk.window_days=3") as desk:
        desk.until(drawn)
        os.write(desk.fd, b"7")
        desk.rest()
        seconds = []
        for day in (f"2024-05-{day}" for day in range(21, 26)):
            started = time.perf_counter()
            with open(folder / "market.csv", "a") as file:
                file.write(f"{day}T12:00:00Z,70,80,100,23000\n")
            seconds.append(desk.until(lambda lines: any("imbalance_price" in line and day in line for line in lines), limit=10) - started)
            desk.rest()
    yield deadline("An appended row on the Data screen, the slowest of 5", max(seconds), 0.5)


def week(bench: Bench) -> Iterator[Row]:
    """The last week of gb-2024 arrives three hours at a time. The first day warms the process up."""
    folder = shutil.copytree(bench.markets / "gb-2024", bench.scratch / "week", copy_function=shutil.copyfile)
    days, held, sizes = bench.size(7, 2), {}, []
    for path in (folder / "market.csv", folder / "portfolio.csv"):
        lines = path.read_text().splitlines(keepends=True)
        path.write_text("".join(lines[: -48 * days]))
        held[path] = lines[-48 * days :]
    with Workstation(bench, folder) as desk:
        desk.rest()
        for start in range(0, 48 * days, 6):
            for path, lines in held.items():
                with open(path, "a") as file:
                    file.writelines(lines[start : start + 6])
            desk.rest()
            sizes.append(int(Path(f"/proc/{desk.pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6)
    first, last = max(sizes[:8]), max(sizes[-8:])
    yield Row("Memory on the first and last day of a week of updates", f"{first:.0f} → {last:.0f} MB", "flat, read as < +10%", last < 1.1 * first)


def dial(bench: Bench, work: str, workspace: Path, screen: str, label: str, window: int, *settings: str, whole: bool = True, limit: float = 0.05) -> Row:
    with Workstation(bench, workspace, f"risk.window_days={bench.size(window, 2)}", *settings) as desk:
        desk.until(drawn)
        os.write(desk.fd, screen.encode())
        desk.rest()
        for _ in range(12):
            if re.search(f"▸[^│]*{label}", desk.text()):
                return latency(work, [desk.key(key, whole=whole, pause=0.06) for key in "++--" * bench.size(10, 1)], limit)
            desk.key("j")
        raise LookupError(f"there is no dial named {label}:\n{desk.text()}")


def real_time_dial(bench: Bench) -> Iterator[Row]:
    yield dial(bench, "Real-time risk dial over 50 days of be-2023", bench.markets / "be-2023", "3", "risk quantile", 50)


def reserve_dial(bench: Bench) -> Iterator[Row]:
    yield dial(bench, "Reserve risk dial over 90 days of de-2019", bench.markets / "de-2019", "4", "risk quantile", 90, "reserve.strategy=reliability")


def optimal_dial(bench: Bench) -> Iterator[Row]:
    """The dial that is selected on opening is the strategy's own."""
    setting = "day_ahead.strategy=optimal"
    yield dial(bench, "Risk-weight dial of the day-ahead desk: the day's offers and risk from 2,000 scenarios", bench.markets / "gb-2024", "1", "", 90, setting, whole=False)


def risk_dial(bench: Bench) -> Iterator[Row]:
    """The Risk screen opens with w selected. Its first panel is tomorrow's risk, and holds the verdicts of the replay."""
    settings = [f"risk.window_days={bench.size(90, 2)}", "day_ahead.strategy=optimal", "day_ahead.risk_weight=0.3"]
    with Workstation(bench, bench.markets / "gb-2024", *settings) as desk:
        desk.until(drawn)
        os.write(desk.fd, b"6")
        tomorrow, replay = [], []
        for key in "++--" * bench.size(3, 1):
            desk.rest()
            before, pressed = desk.lines[3], time.perf_counter()
            os.write(desk.fd, key.encode())
            tomorrow.append(desk.until(lambda lines: lines[3][:100] != before[:100], 0.3) - pressed)
            replay.append(desk.until(lambda lines: "(stale)" not in lines[6], 0.3) - pressed)
    yield latency("Risk-weight dial of the book: tomorrow's orders and risk from 1,000 scenarios", tomorrow, 0.05)
    yield latency("The same dial, until the last 90 days are replayed too", replay, 1)
