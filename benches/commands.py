"""Whole commands with an empty cache: forecasts beside an analyst's script, and each desk's backtest."""

import shutil
import sys
from collections.abc import Iterator
from datetime import date, timedelta
from io import StringIO

import pandas as pd

from harness import HERE, Bench, Finished, process, program
from inputs import pinball, read
from table import Row, deadline, duration, loss, race


def days(bench: Bench, last: str, count: int) -> list[str]:
    return ["--from", str(date.fromisoformat(last) - timedelta(bench.size(count, 1) - 1)), "--to", last]


def beside_script(bench: Bench, target: str, market: str, span: list[str], outcome: pd.Series) -> tuple[list[float], list[pd.DataFrame], pd.Series]:
    """Our seconds and the script's, the forecasts of each, and what happened."""
    ours = bench.cold(f"forecast {target}", bench.markets / market, *span)
    times = read(StringIO(ours.output)).index
    theirs = process([sys.executable, str(HERE / "peers.py"), target, str(bench.markets / market), str(times[0]), str(times[-1])])
    outcome = outcome.reindex(times).dropna()
    return [ours.seconds, theirs.seconds], [read(StringIO(run.output)).loc[outcome.index] for run in (ours, theirs)], outcome


def production(bench: Bench) -> Iterator[Row]:
    metered = read(bench.markets / "gefcom-wind/farm.csv").production_mw
    (ours, theirs), fans, metered = beside_script(bench, "production", "gefcom-wind", days(bench, "2013-11-30", 56), metered)
    accuracy = loss("pinball", *(pinball(fan.filter(regex=r"^q\d+$").to_numpy(), metered.to_numpy()) for fan in fans))
    yield race("Cold `forecast production`, 56 days of gefcom-wind", ours, "pandas and LightGBM", theirs, 8, accuracy)


def length(bench: Bench) -> Iterator[Row]:
    short = read(bench.markets / "gb-2024/market.csv").system_short_mw
    (ours, theirs), chances, short = beside_script(bench, "length", "gb-2024", days(bench, "2024-05-19", 90), short)
    accuracy = loss("Brier", *(((chance.p_short - (short > 0)) ** 2).mean() for chance in chances))
    yield race("Cold `forecast length`, 90 days of gb-2024", ours, "pandas and scikit-learn", theirs, 8, accuracy)


def budget(work: str, run: Finished, seconds: int, megabytes: int) -> Row:
    met = run.seconds < seconds and run.megabytes < megabytes
    return Row(work, f"{duration(run.seconds)}, {run.megabytes:.0f} MB", f"< {seconds} s, < {megabytes} MB", met)


def walk(bench: Bench, command: str, market: str, last: str, count: int, seconds: int, megabytes: int = 500) -> Row:
    run = bench.cold(command, bench.markets / market, *days(bench, last, count))
    return budget(f"Cold `{command}`, {count} days of {market}", run, seconds, megabytes)


def prices(bench: Bench) -> Iterator[Row]:
    yield walk(bench, "forecast day-ahead-price", "epf-de", "2017-12-31", 728, 120)
    for market in ("epf-de", "gb-2024", "de-2025"):
        yield deadline(f"Cold `forecast day-ahead-price`, one day of {market}", bench.cold("forecast day-ahead-price", bench.markets / market).seconds, 2)


def day_ahead(bench: Bench) -> Iterator[Row]:
    yield walk(bench, "backtest day-ahead", "gb-2024", "2024-05-19", 90, 20, 300)


def real_time(bench: Bench) -> Iterator[Row]:
    yield walk(bench, "forecast imbalance", "be-2023", "2023-05-22", 52, 30)
    yield walk(bench, "forecast imbalance-price", "nl-2024", "2024-03-31", 31, 30)
    yield walk(bench, "backtest real-time", "be-2023", "2023-05-22", 52, 30)


def reserve(bench: Bench) -> Iterator[Row]:
    yield walk(bench, "backtest reserve", "de-2019", "2019-12-31", 184, 40)


def storage(bench: Bench) -> Iterator[Row]:
    example = bench.scratch / "price-maker"
    process([program(), "init", str(example), "--price-maker"])
    yield deadline("Cold `offer storage` on the paper's price-maker case, whole process", bench.cold("offer storage", example).seconds, 1)
    yield walk(bench, "backtest storage", "de-2019", "2019-12-31", 92, 40)


def whole_book(bench: Bench) -> Iterator[Row]:
    for market, last in [("dk1-2026", "2026-03-31"), ("de-2025", "2025-12-31"), ("gb-2025", "2025-10-31")]:
        yield walk(bench, "backtest book", market, last, 183, 30)


def new_day(bench: Bench) -> Iterator[Row]:
    """The last weeks of gb-2024 arrive a day at a time, so that some days are due for a refit and most are not."""
    folder = shutil.copytree(bench.markets / "gb-2024", bench.scratch / "new-day", copy_function=shutil.copyfile)
    files, seconds = {path: path.read_text().splitlines(keepends=True) for path in folder.glob("*.csv")}, []
    for back in range(bench.size(15, 2), 0, -1):
        for path, lines in files.items():
            path.write_text("".join(lines[: -48 * back]))
        seconds.append(process([program(), "offer", "book", str(folder)], TRADEWIND_CACHE=bench.cache(folder, cold=False)).seconds)
    warm = sorted(seconds[1:])
    ours = f"{duration(warm[-1])} (median {duration(warm[len(warm) // 2])})"
    yield Row(f"`offer book` with a new day's data on a warm cache, the slowest of {len(warm)}", ours, "< 1 s", warm[-1] < 1)
