"""A book of many assets: how a backtest's cost grows with them, and whether a dial keeps up."""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from commands import days
from harness import Bench
from inputs import read
from table import Row, duration, figure
from workstation import dial

FRAME = 1 / 60


def farms(bench: Bench, count: int) -> Path:
    """The market of gb-2024 with noisy copies of its plant, so that no two share a fit."""
    source, folder, rng = bench.markets / "gb-2024", bench.scratch / f"farms-{count}", np.random.default_rng(0)
    folder.mkdir(exist_ok=True)
    shutil.copyfile(source / "market.csv", folder / "market.csv")
    plant = read(source / "portfolio.csv").tail(bench.size(365, 40) * 48)
    copies = [(plant * rng.uniform(0.8, 1, plant.shape)).add_prefix(f"farm{number}.") for number in range(count)]
    pd.concat(copies, axis=1).round(2).to_csv(folder / "farms.csv", date_format="%Y-%m-%dT%H:%M:%SZ")
    assets = "".join(f'[assets.farm{number}]\nkind = "wind"\ncapacity_mw = 180\n' for number in range(count))
    (folder / "tradewind.toml").write_text(f'[market]\nprofile = "GB"\n{assets}')
    return folder


def assets(bench: Bench) -> Iterator[Row]:
    count = bench.size(50, 2)
    one, many = (bench.cold("backtest book", farms(bench, size), *days(bench, "2024-05-19", 28)) for size in (1, count))
    slower = many.seconds / one.seconds
    ours = f"{duration(one.seconds)} → {duration(many.seconds)}, {one.megabytes:.0f} → {many.megabytes:.0f} MB"
    yield Row(f"Cold `backtest book` of 28 days, with 1 → {count} plants", ours, f"≤ {count}×", slower <= count, ratio=f"time {figure(slower)}×")


def assets_dial(bench: Bench) -> Iterator[Row]:
    count = bench.size(20, 2)
    yield dial(bench, f"η dial over 90 days with {count} plants", farms(bench, count), "1", "η", 90, limit=FRAME)
