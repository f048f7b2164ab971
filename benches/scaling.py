"""Reading large files, and how time and memory grow with the rows, the history and the sites."""

import json
import shutil
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from commands import days
from harness import Bench, Finished, timed
from inputs import read
from table import Row, duration, figure


def tenfold(work: str, small: Finished, large: Finished, most_megabytes: float = float("inf")) -> Row:
    slower, larger = large.seconds / small.seconds, large.megabytes / small.megabytes
    ours = f"{duration(small.seconds)} → {duration(large.seconds)}, {small.megabytes:.0f} → {large.megabytes:.0f} MB"
    return Row(work, ours, "≤ 11× each", max(slower, larger) <= 11 and large.megabytes <= most_megabytes, ratio=f"time {figure(slower)}×, memory {figure(larger)}×")


def write_minutes(folder: Path, rows: int) -> None:
    """A workspace of one native file, with two values each minute."""
    folder.mkdir(exist_ok=True)
    (folder / "tradewind.toml").write_text('[market]\nprofile = "BE"\n')
    values = np.random.default_rng(0).normal([80, 0], [60, 200], (31, 1440, 2))
    month = [[f"@T{minute // 60:02}:{minute % 60:02}:00Z,{price:.2f},{short:.3f}\n" for minute, (price, short) in enumerate(day)] for day in values]
    with open(folder / "market.csv", "w") as file:
        file.write("time,imbalance_price,system_short_mw\n")
        for day, done in enumerate(range(0, rows, 1440)):
            file.write("".join(month[day % 31][: rows - done]).replace("@", str(date(2004, 1, 1) + timedelta(day))))


def loading(bench: Bench) -> Iterator[Row]:
    folder, rows = bench.scratch / "minutes", bench.size(1_000_000, 10_000)
    write_minutes(folder, rows)

    def check() -> Finished:
        """The median of three, since the cost of fresh pages varies much on a virtual machine."""
        return sorted((bench.cold("check", folder, "--format", "json") for _ in range(3)), key=lambda run: run.seconds)[1]

    small = check()
    seconds, frame = timed(lambda: read(folder / "market.csv"))
    counts = [series["periods"] for series in json.loads(small.output)["series"]]
    quarters = (frame.resample("15min").count() == 15).sum().tolist()
    yield Row(
        f"{rows:,} native rows: all of `check`, against reading and parsing the times",
        duration(small.seconds),
        "≥ 2×",
        seconds / small.seconds >= 2 and counts == quarters,
        f"pandas.read_csv {duration(seconds)}",
        f"{figure(seconds / small.seconds)}×",
        f"{sum(counts):,} whole quarter-hours against {sum(quarters):,}",
    )
    write_minutes(folder, 10 * rows)
    yield tenfold("Ten times the rows", small, check(), 1200)
    shutil.rmtree(folder)


def forecast_farm(bench: Bench, years: int, sites: int) -> Finished:
    """A cold forecast on gefcom-wind's last year, repeated backwards and with noisy copies of its weather."""
    source, folder, rng = bench.markets / "gefcom-wind", bench.scratch / "farm", np.random.default_rng(0)
    year = read(source / "farm.csv").tail(bench.size(365, 40) * 24)
    times = pd.date_range(end=year.index[-1], periods=years * len(year), freq="h", name="time")
    farm = pd.concat([year] * years).set_axis(times)
    weather = farm.filter(like="weather_")
    others = [(weather + rng.normal(size=weather.shape)).rename(columns=lambda name: name.replace("farm", f"farm{site}")) for site in range(1, sites)]
    folder.mkdir(exist_ok=True)
    shutil.copyfile(source / "tradewind.toml", folder / "tradewind.toml")
    pd.concat([farm, *others], axis=1).round(3).to_csv(folder / "farm.csv", date_format="%Y-%m-%dT%H:%M:%SZ")
    return bench.cold("forecast production", folder, *days(bench, "2013-11-30", 14))


def history(bench: Bench) -> Iterator[Row]:
    yield tenfold("Cold `forecast production` of 14 days, with 1 → 10 years of history", forecast_farm(bench, 1, 1), forecast_farm(bench, 10, 1))


def sites(bench: Bench) -> Iterator[Row]:
    yield tenfold("Cold `forecast production` of 14 days, with 1 → 10 sites", forecast_farm(bench, 1, 1), forecast_farm(bench, 1, 10))
