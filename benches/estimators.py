"""ARMAX, boosted quantiles and the quantile forest, each with the same settings as its peer."""

import warnings
from collections.abc import Callable, Iterator
from itertools import product

import lightgbm  # noqa: F401 (imported here, so that its import is not timed)
import numpy as np
import pandas as pd
from quantile_forest import RandomForestQuantileRegressor
from statsmodels.tsa.statespace.sarimax import SARIMAX

from harness import Bench, timed
from inputs import LEVELS, pinball, read, wind_features
from peers import BOOSTING, boosted_fans, lasso_by_aicc
from table import Accuracy, Row, loss, race

# The program's own settings: trees, least leaf, share of the features and share of the cases.
FOREST = (100, 5, 0.33, 0.4)


def armax(bench: Bench) -> Iterator[Row]:
    market = read(bench.markets / "gb-2024/market.csv")[["day_ahead_price", "load_forecast_mw"]].dropna().tz_convert("Europe/London")
    series = []
    for clock in bench.size(["03:00", "08:00", "13:00", "18:00"], ["08:00"]):
        price, load = market[market.index.dayofweek < 5].at_time(clock).tail(260).to_numpy().T
        series.append({"y": price, "x": ((load - load.mean()) / load.std())[:, None]})

    def lowest_aic(y: np.ndarray, x: np.ndarray) -> float:
        regressors = np.column_stack([np.ones(len(y)), x])
        fits = {(p, q): SARIMAX(y, regressors, order=(p, 0, q)).fit(disp=False, cov_type="none") for p, q in product(range(3), repeat=2)}
        return min(2 * sum(order) - 2 * fit.llf for order, fit in fits.items())

    ours = bench.inner("armax", series)
    with warnings.catch_warnings(action="ignore"):
        seconds, theirs = timed(lambda: [lowest_aic(**one) for one in series])
    excess = np.array([2 * sum(fit["order"].values()) - 2 * fit["log_likelihood"] for fit in ours["fits"]]) - theirs
    accuracy = Accuracy(f"best AIC {excess.min():+.3f} to {excess.max():+.3f} from the peer's (+0.1 allowed)", excess.max() <= 0.1)
    yield race("ARMAX search, 9 orders on 260 points", ours["seconds"] / len(series), "statsmodels", seconds / len(series), 100, accuracy)


def on_wind(bench: Bench, case: str, settings: tuple[float, ...], peer: Callable[..., np.ndarray]) -> tuple[float, float, Accuracy]:
    """Our seconds and the peer's to fit on gefcom-wind and forecast its test days, and the pinball loss there."""
    farm = read(bench.markets / "gefcom-wind/farm.csv")
    cases = wind_features(farm).assign(y=farm.production_mw).dropna()
    train, test = (part.to_numpy()[:: bench.size(1, 10)] for part in (cases.loc[:"2013-05-31"], cases.loc["2013-06-01":]))
    inputs = {"x": train[:, :-1].copy(), "y": train[:, -1].copy(), "unseen": test[:, :-1].copy()}
    ours = bench.inner(case, inputs | {"settings": settings})
    seconds, fans = timed(lambda: peer(**inputs))
    return ours["seconds"], seconds, loss("pinball", pinball(np.array(ours["fans"]), test[:, -1]), pinball(fans, test[:, -1]))


def boosting(bench: Bench) -> Iterator[Row]:
    ours, theirs, accuracy = on_wind(bench, "boosting", BOOSTING, boosted_fans)
    yield race("21 boosted quantiles on gefcom-wind, fit and predict", ours, "LightGBM", theirs, 3, accuracy)


def forest(bench: Bench) -> Iterator[Row]:
    def fans(x: np.ndarray, y: np.ndarray, unseen: np.ndarray) -> np.ndarray:
        # By default it keeps one case of each leaf, which is its fastest way.
        trees, leaf, features, sample = FOREST
        model = RandomForestQuantileRegressor(trees, min_samples_leaf=leaf, max_features=features, max_samples=sample, n_jobs=bench.threads, random_state=0)
        return model.fit(x, y).predict(unseen, quantiles=LEVELS.tolist())

    ours, theirs, accuracy = on_wind(bench, "forest", FOREST, fans)
    yield race("Quantile forest on gefcom-wind, fit and predict", ours, "quantile-forest", theirs, 5, accuracy)


def lear(bench: Bench) -> Iterator[Row]:
    market = pd.concat(map(read, sorted((bench.markets / "epf-de").glob("*.csv"))), axis=0).groupby(level=0).first()
    market = market.tz_convert("Europe/Berlin").loc[:"2015-12-31"]
    scaled = np.arcsinh((market - market.median()) / market.std())
    days = {name: scaled[name].groupby([scaled.index.date, scaled.index.hour]).mean().unstack().ffill(axis=1) for name in scaled}
    prices = days.pop("day_ahead_price")
    lagged = [prices.shift(back) for back in (1, 2, 3, 7)] + [day.shift(back) for day in days.values() for back in (0, 1, 7)]
    x, y = pd.concat(lagged, axis=1).to_numpy()[8:], prices.to_numpy()[8:]
    windows = []
    for length in bench.size([56, 84, 1092, 1456], [56]):
        train = x[:-7][-length:]
        centre, deviation = train.mean(0), train.std(0)
        windows.append({"x": (train - centre) / deviation, "y": y[:-7][-length:], "unseen": (x[-7:] - centre) / deviation, "settings": None})
    ours = bench.inner("lear", windows)
    with warnings.catch_warnings(action="ignore"):
        seconds, theirs = timed(lambda: [one["y"].mean(0) + one["unseen"] @ lasso_by_aicc(one["x"], one["y"]).T for one in windows])
    errors = [float(np.abs(np.mean(made, axis=0) - y[-7:]).mean()) for made in (ours["prices"], theirs)]
    yield race("LEAR on epf-de: 24 lassos on each of 4 windows", ours["seconds"], "scikit-learn", seconds, 20, loss("MAE", *errors))
