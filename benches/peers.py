"""The script that an analyst would write in place of `forecast production` and `forecast length`.

    python peers.py production|length WORKSPACE FIRST_TIME LAST_TIME

It walks forward, refits production weekly and length every two weeks, and prints CSV. Each half imports only what it uses.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from inputs import LEVELS, read, wind_features

# For weather inputs: trees, depth, learning rate, least leaf and share of the cases.
BOOSTING = (60, 4, 0.12, 60, 0.3)


def boosted_fans(x: np.ndarray, y: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    """LightGBM with those settings and our number of bins, binning once for all levels."""
    import lightgbm

    trees, depth, rate, leaf, sample = BOOSTING
    settings = {"objective": "quantile", "max_depth": depth, "num_leaves": 2**depth, "learning_rate": rate, "min_data_in_leaf": leaf}
    settings |= {"bagging_fraction": sample, "bagging_freq": 1, "max_bin": 64, "force_col_wise": True, "verbose": -1}
    settings |= {"num_threads": len(os.sched_getaffinity(0))}
    cases = lightgbm.Dataset(x, y, params=settings)
    return np.sort(np.column_stack([lightgbm.train(settings | {"alpha": level}, cases, trees).predict(unseen) for level in LEVELS]))


def walk(x: pd.DataFrame, y: pd.Series, first: str, last: str, days: int) -> Iterator[tuple[pd.DataFrame, pd.Series, pd.DataFrame]]:
    """For each refit: the cases known at its gate, their outcomes, and the rows to forecast."""
    wanted = x.loc[first:last]
    for _, unseen in wanted.groupby((wanted.index - wanted.index[0]).days // days):
        known = y.loc[: unseen.index[0] - pd.Timedelta(hours=15)].dropna()
        yield x.loc[known.index], known, unseen


def production(workspace: Path, first: str, last: str) -> pd.DataFrame:
    farm = read(workspace / "farm.csv")
    fits = walk(wind_features(farm), farm.production_mw, first, last, 7)
    fans = pd.concat(pd.DataFrame(boosted_fans(x.to_numpy(), y.to_numpy(), unseen.to_numpy()), unseen.index) for x, y, unseen in fits)
    return fans.clip(0, 100).set_axis([f"q{100 * level:02.0f}" for level in LEVELS], axis=1)


def length(workspace: Path, first: str, last: str) -> pd.DataFrame:
    from sklearn.linear_model import LogisticRegression

    market = read(workspace / "market.csv").asfreq("30min")
    short = (market.system_short_mw > 0).astype(float).where(market.system_short_mw.notna())
    local = market.index.tz_convert("Europe/London")
    slot, known, load = local.hour * 2 + local.minute // 30, short.shift(96), market.load_forecast_mw
    x = pd.DataFrame({"load": load, "ramp": load.diff(), "weekend": local.dayofweek >= 5, "recent": known.rolling(96, min_periods=1).mean()})
    for days in (3, 10, 30):
        x[f"share{days}"] = known.groupby(slot).transform(lambda past: past.ewm(halflife=days).mean())
    for cycles in (1, 2, 3):
        x[f"sin{cycles}"], x[f"cos{cycles}"] = np.sin(cycles * slot * np.pi / 24), np.cos(cycles * slot * np.pi / 24)
    forecasts = []
    for cases, y, unseen in walk(x.astype(float), short, first, last, 14):
        centre, spread = cases.mean(), cases.std()
        cases, unseen = (((rows - centre) / spread).fillna(0) for rows in (cases, unseen))
        forecasts.append(pd.Series(LogisticRegression().fit(cases, y).predict_proba(unseen)[:, 1], unseen.index))
    return pd.concat(forecasts).to_frame("p_short")


if __name__ == "__main__":
    target, folder, *times = sys.argv[1:]
    {"production": production, "length": length}[target](Path(folder), *times).to_csv(sys.stdout)


def lasso_by_aicc(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """For each column of y, the slopes at the knot of scikit-learn's lasso path with the lowest corrected AIC. x is centred."""
    from sklearn.linear_model import lars_path

    n, gram, slopes = len(x), x.T @ x, []
    for target in (y - y.mean(0)).T:
        path = lars_path(x, target, Gram=gram, method="lasso", max_iter=min(120, n // 2))[2]
        used, squares = (np.abs(path) > 1e-12).sum(0), ((target[:, None] - x @ path) ** 2).sum(0)
        slopes.append(path[:, np.argmin(n * np.log(squares) + 2 * used * n / np.maximum(n - used - 1, 1))])
    return np.array(slopes)
