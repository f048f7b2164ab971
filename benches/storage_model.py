"""The storage desk's problems written plainly for HiGHS, sharing no code with the program.

They are the oracle of the stored test cases and the peer of the benchmarks.
"""

import time
from typing import Any

import highspy
import numpy as np

Json = dict[str, Any]
WAY = (1, -1)


def random_case(rng: np.random.Generator, periods: int, levels: int, product: int, negative: bool = False) -> Json:
    """A price taker's day, in the form of the program's `Problem`."""
    energy = 45 + 25 * np.sin(np.arange(periods) * 4 * np.pi / periods) + rng.normal(0, 5, periods) - 60 * negative
    used = [[(rng.uniform(0.2, 0.35) * 0.4 ** np.arange(levels)).round(3).tolist() for _ in range(periods)] for _ in WAY]
    capacity = rng.uniform(1, 12, (2, periods // product)).round(1)
    regimes = [
        [{"prices": {"energy": round(price, 1), "reserve": [[[capacity[side][t // product], round(price + 20 * way, 1)]] * levels for side, way in enumerate(WAY)]}, "limits": [None, None]}]
        for t, price in enumerate(energy)
    ]
    quantiles = [[[min(1.0, round(1.6 * share + 0.02, 3)) for share in row] for row in side] for side in used]
    return {
        "hours": 24 / periods if periods >= 24 else 1.0,
        "unit": {"charge": 40.0, "discharge": 50.0, "floor": 5.0, "top": 100.0, "efficiency": 0.92, "wear": [1.0, 2.0], "taper": None, "degradation": None},
        "start": 50.0,
        "drift": -1.0,
        "target": 50.0,
        "products": [t // product for t in range(periods)],
        "level_size": [30.0, 30.0],
        "regimes": regimes,
        "paid": used,
        "used": used,
        "guard": {"Quantiles": [quantiles, [[4.0] * levels, [2.0] * levels]]},
        "time_limit": 600.0,
    }


def random_stacks(rng: np.random.Generator, problem: Json, near_breaks: bool) -> list[Json]:
    """Rivals for a case. With `near_breaks`, every period's demand is within the unit's reach of a step in their stack."""
    rivals = [{"capacity": 1000.0, "cost": cost, "reserve_cost": [up, 1.0]} for cost, up in [(20.0, 12.0), (35.0, 9.0), (60.0, 6.0)]]
    periods = len(problem["products"])
    demand = 1000 * (1 + np.arange(periods) % 2) + rng.uniform(-70, 70, periods) if near_breaks else 1500 + 800 * np.sin(np.arange(periods) * 2 * np.pi / periods)
    reached = problem["paid"]
    return [{"demand": round(demand[t]), "rivals": rivals, "level_size": problem["level_size"], "reached": [reached[0][t], reached[1][t]]} for t in range(periods)]


def solve(problem: Json, exclusive: bool, stacks: list[Json] | None = None, limit: float = 600) -> tuple[float, float]:
    """The optimal profit and the seconds that HiGHS took. With `stacks`, the price maker's KKT model."""
    model = highspy.Highs()
    for option, value in [("output_flag", False), ("mip_rel_gap", 1e-7), ("time_limit", float(limit))]:
        model.setOptionValue(option, value)
    unit, hours, products = problem["unit"], problem["hours"], problem["products"]
    eta, levels = unit["efficiency"], range(len(problem["paid"][0][0]))
    quantiles, sold = problem["guard"]["Quantiles"]
    # By product, direction and level: through the charging, and through the discharging.
    reserve = [[[(model.addVariable(), model.addVariable()) for _ in levels] for _ in WAY] for _ in set(products)]
    stored, expected, profit, so_far = problem["start"], problem["drift"], 0, [[0] * len(levels) for _ in WAY]
    for t, product in enumerate(products):
        charge, discharge, (up, down) = model.addVariable(), model.addVariable(), reserve[product]
        model.addConstr(sum(a for a, _ in up) <= charge)
        model.addConstr(discharge + sum(b for _, b in up) <= unit["discharge"])
        model.addConstr(sum(b for _, b in down) <= discharge)
        model.addConstr(charge + sum(a for a, _ in down) <= unit["charge"])
        charging = model.addBinary() if exclusive else model.addVariable(0, 1)
        model.addConstr(charge <= unit["charge"] * charging)
        model.addConstr(discharge <= unit["discharge"] * (1 - charging))
        after = model.addVariable(-highspy.kHighsInf)
        model.addConstr(after == stored + hours * (eta * charge - discharge * (1 / eta)))
        stored, profit = after, profit - hours * (unit["wear"][0] * charge + unit["wear"][1] * discharge)
        held = [[a + b for a, b in side] for side in (up, down)]
        for side, way in enumerate(WAY):
            for level, (a, b) in enumerate(reserve[product][side]):
                model.addConstr(a + b <= problem["level_size"][side])
                moved = hours * (eta * a + b * (1 / eta))
                so_far[side][level] = so_far[side][level] + moved
                expected = expected - way * problem["used"][side][t][level] * moved
                profit = profit + hours * way * problem["paid"][side][t][level] * (unit["wear"][0] * a - unit["wear"][1] * b)
            called = sum(quantiles[side][t][level] * (so_far[side][level] + sold[side][level]) for level in levels)
            model.addConstr(stored - called >= unit["floor"] if way > 0 else stored + called <= unit["top"])
        if stacks:
            profit = profit + hours * cleared_revenue(model, stacks[t], discharge - charge, held)
            continue
        prices = problem["regimes"][t][0]["prices"]
        profit = profit + hours * prices["energy"] * (discharge - charge)
        for side, way in enumerate(WAY):
            for level, (capacity, activation) in enumerate(prices["reserve"][side]):
                profit = profit + hours * (capacity + way * problem["paid"][side][t][level] * activation) * held[side][level]
    model.addConstr(stored + expected >= problem["target"])
    started = time.perf_counter()
    model.maximize(profit)
    return model.getObjectiveValue(), time.perf_counter() - started


def cleared_revenue(model: highspy.Highs, stack: Json, net: Any, held: list[list[Any]]) -> Any:
    """Adds the KKT conditions of one period's clearing, and gives our revenue by strong duality."""

    def complementary(primal: Any, most: float, dual: Any) -> None:
        binding = model.addBinary()
        for condition in (primal >= 0, dual >= 0, primal <= most * (1 - binding), dual <= 500 * binding):
            model.addConstr(condition)

    price = model.addVariable(-500, 500)
    products = [(side, level, reached) for side in range(2) for level, reached in enumerate(stack["reached"][side])]
    level_price = {(side, level): model.addVariable(-500, 500) for side, level, _ in products}
    supply, covered = net, {(side, level): held[side][level] for side, level, _ in products}
    revenue = stack["demand"] * price + sum(stack["level_size"][side] * dual for (side, _), dual in level_price.items())
    for rival in stack["rivals"]:
        output, rents = model.addVariable(), (model.addVariable(), model.addVariable())
        room = [rival["capacity"] - output, output]
        model.addConstr(rival["cost"] - price + rents[0] - rents[1] == 0)
        supply, revenue = supply + output, revenue - rival["cost"] * output - rival["capacity"] * rents[0]
        for side, level, reached in products:
            theirs, cost = model.addVariable(), rival["reserve_cost"][side] + WAY[side] * reached * rival["cost"]
            complementary(theirs, stack["level_size"][side], cost + rents[side] - level_price[side, level])
            room[side], covered[side, level], revenue = room[side] - theirs, covered[side, level] + theirs, revenue - cost * theirs
        for side in range(2):
            complementary(room[side], rival["capacity"], rents[side])
    model.addConstr(supply == stack["demand"])
    for (side, _), total in covered.items():
        model.addConstr(total == stack["level_size"][side])
    return revenue


def arbitrage(unit: Json, hours: float, start: float, prices: list[float], exclusive: bool, closing_price: float | None = None) -> tuple[float, float]:
    """Energy alone: the optimal profit, and the seconds that HiGHS took.

    It ends with at least the charge that it began with, unless what it has gained counts at a `closing_price`.
    """
    model = highspy.Highs()
    for option, value in [("output_flag", False), ("mip_rel_gap", 1e-9)]:
        model.setOptionValue(option, value)
    eta, stored, profit, drawn = unit["efficiency"], start, 0, 0
    for price in prices:
        charge, discharge = model.addVariable(0, unit["charge"]), model.addVariable(0, unit["discharge"])
        if exclusive and price < 0:
            charging = model.addBinary()
            model.addConstr(charge <= unit["charge"] * charging)
            model.addConstr(discharge <= unit["discharge"] * (1 - charging))
        after = model.addVariable(unit["floor"], unit["top"])
        model.addConstr(after == stored + hours * (eta * charge - discharge * (1 / eta)))
        stored, drawn = after, drawn + hours / eta * discharge
        profit = profit + hours * ((price - unit["wear"][1]) * discharge - (price + unit["wear"][0]) * charge)
    if unit.get("daily_draw"):
        model.addConstr(drawn <= unit["daily_draw"])
    if closing_price is None:
        model.addConstr(stored >= start)
    started = time.perf_counter()
    model.maximize(profit + (closing_price or 0) * (stored - start))
    return model.getObjectiveValue(), time.perf_counter() - started
