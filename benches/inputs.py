"""Data and scores that both sides share."""

from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

LEVELS = np.array([0.01, *np.arange(1, 20) / 20, 0.99])


def read(file: Path | IO[str]) -> pd.DataFrame:
    """Parsing the times afterwards is several times faster than `parse_dates`."""
    frame = pd.read_csv(file, index_col="time")
    return frame.set_axis(pd.to_datetime(frame.index, format="ISO8601", utc=True))


def pinball(fans: np.ndarray, outcomes: np.ndarray) -> float:
    """The mean loss of quantiles, which are sorted first. The levels are the last axis."""
    miss = outcomes[..., None] - np.sort(fans)
    return float(np.maximum(LEVELS * miss, (LEVELS - 1) * miss).mean())


def wind_features(farm: pd.DataFrame) -> pd.DataFrame:
    """The 16 features that the program makes of one site's wind forecasts."""
    wind = {height: (farm[f"weather_farm_u{height}"], farm[f"weather_farm_v{height}"]) for height in (10, 100)}
    low, hub = (np.hypot(*parts) for parts in wind.values())
    features = {f"hub{hours}": hub.shift(hours).fillna(hub) for hours in range(-3, 4)}
    features |= {f"mean{hours}": hub.rolling(hours, center=True, min_periods=1).mean() for hours in (3, 7)}
    features |= {f"direction{height}": np.arctan2(*parts) for height, parts in wind.items()}
    features |= {"day": hub.groupby(farm.index.date).transform("mean"), "swing": hub.rolling(7, center=True, min_periods=2).std()}
    return pd.DataFrame(features | {"hour": farm.index.hour, "low": low, "shear": low / hub.clip(lower=0.01)})
