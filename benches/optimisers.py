"""The real-time decision and the storage schedule, beside HiGHS. Only its solve is timed, not building its model."""

import statistics
import time
from collections.abc import Iterator

import highspy
import numpy as np

from harness import Bench
from inputs import read
from storage_model import Json, arbitrage, random_case, random_stacks, solve
from table import Accuracy, Row, deadline, race

CAP_SECONDS = 30


def kkt_decision(band: list[float], rungs: list[list[float]], blocks: list[list[list[float]]]) -> tuple[float, float]:
    """The worst-case profit by Bottieau's MILP (2020, equation 10), and the seconds that it took."""
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    position, cost = 0, 0
    for side, way, need in zip(blocks, (1, -1), (max(band[0], 0), max(-band[1], 0))):
        parts = [(model.addVariable(0, power), price) for power, price in side]
        model.addConstr(sum(part for part, _ in parts) <= need)
        position, cost = position + sum(way * part for part, _ in parts), cost + sum(way * price * part for part, price in parts)
    cheapest, dearest = rungs[0][1], rungs[-1][1]
    big, worst = dearest - cheapest + 1, model.addVariable(-highspy.kHighsInf)
    for short in band:
        price = model.addVariable(cheapest, dearest)
        activated, revenue = position, short * price
        for volume, ask in rungs:
            way = 1 if volume > 0 else -1
            size = abs(volume) - max([0, *(way * other for other, _ in rungs if way * other < abs(volume))])
            used, rent, is_used, has_room = model.addVariable(0, size), model.addVariable(0, big), model.addBinary(), model.addBinary()
            reduced = way * (ask - price) + rent
            for rule in (reduced >= 0, reduced <= 2 * big * (1 - is_used), used <= size * is_used, size - used <= size * has_room, rent <= big * (1 - has_room)):
                model.addConstr(rule)
            activated, revenue = activated + way * used, revenue - size * rent - way * ask * used
        model.addConstr(activated == short)
        model.addConstr(worst <= revenue - cost)
    started = time.perf_counter()
    model.maximize(worst)
    return model.getObjectiveValue(), time.perf_counter() - started


def same_profit(ours: float, theirs: float, tolerance: float) -> Accuracy:
    return Accuracy(f"profit {ours:,.1f} against {theirs:,.1f} ({tolerance:.2%} allowed)", abs(ours - theirs) <= tolerance * abs(theirs))


def decision(bench: Bench) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    ladders = [rows[rows.ladder_volume_mw != 0].sort_values("ladder_volume_mw") for _, rows in read(bench.markets / "be-2023/ladder.csv").groupby("time")]
    # The KKT model describes only a merit order, and only a band of one sign leaves anything to decide.
    ladders = [ladder for ladder in ladders if ladder.ladder_price.is_monotonic_increasing]
    cases = []
    for index in rng.choice(len(ladders), bench.size(30, 3), replace=False):
        band = np.sort(rng.choice([-1, 1]) * rng.uniform([20, 250], [250, 500])).tolist()
        cases.append({"band": band, "rungs": ladders[index].to_numpy().tolist(), "blocks": [[[120.0, 160.0]], [[120.0, 120.0]]]})
    ours = bench.inner("decision", cases)
    profits, seconds = zip(*(kkt_decision(**case) for case in cases))
    # We stop 0.01 MW short of a break in the ladder, where the MILP sits on it.
    accuracy, each = same_profit(sum(ours["profits"]), sum(profits), 1e-3), ours["seconds"] / len(cases)
    yield race(f"One real-time decision, mean of {len(cases)} Belgian ladders", each, "HiGHS", statistics.mean(seconds), 1000, accuracy)
    yield deadline("One real-time decision", each, 50e-6)


def highs(problem: Json, exclusive: bool, stacks: list[Json] | None = None, cap: float = CAP_SECONDS) -> tuple[float, float]:
    """The profit, and the median seconds of as many solves as start within a second."""
    first, runs = time.perf_counter(), []
    while time.perf_counter() - first < 1:
        runs.append(solve(problem, exclusive, stacks, cap))
    return runs[-1][0], statistics.median_high(seconds for _, seconds in runs)


def taker(bench: Bench) -> Iterator[Row]:
    """The peer is the plain LP wherever that has the true optimum, since it is far faster than forbidding both flows at once."""
    for periods, limit in [(24, 0.03), (96, 0.15)]:
        problem = random_case(np.random.default_rng(0), periods, 5, periods // 6)
        ours, work = bench.inner("storage", {"problem": problem}), f"Storage price taker, {periods} periods"
        (bound, lp), (profit, milp) = highs(problem, False), highs(problem, True, cap=bench.size(10, 2))
        peer, seconds = ("HiGHS, LP,", lp) if same_profit(bound, profit, 1e-4).holds else ("HiGHS, MILP,", milp)
        yield race(work, ours["seconds"], peer, seconds, 1, same_profit(ours["profit"], profit, 1e-4), seconds >= bench.size(10, 2))
        yield deadline(work, ours["seconds"], limit)


def day_of_arbitrage(bench: Bench) -> Iterator[Row]:
    problem = random_case(np.random.default_rng(0), 96, 1, 96)
    problem |= {"drift": 0.0, "guard": {"Quantiles": [problem["used"], [[0.0], [0.0]]]}, "fixed": {"output": None, "reserve": [[[0.0], [0.0]]]}}
    prices = [regimes[0]["prices"]["energy"] for regimes in problem["regimes"]]
    runs = [arbitrage(problem["unit"], problem["hours"], problem["start"], prices, False) for _ in range(bench.size(31, 3))]
    ours, seconds = bench.inner("storage", {"problem": problem}), statistics.median(seconds for _, seconds in runs)
    yield race("A day's arbitrage, 96 periods", ours["seconds"], "HiGHS, LP,", seconds, 20, same_profit(ours["profit"], runs[0][0], 1e-4))


def maker(bench: Bench) -> Iterator[Row]:
    cap = bench.size(CAP_SECONDS, 2)

    def both(periods: int, levels: int, near_breaks: bool) -> tuple[Json, float, float]:
        rng = np.random.default_rng(0)
        problem = random_case(rng, periods, levels, 1) | {"time_limit": cap}
        stacks = random_stacks(rng, problem, near_breaks)
        return bench.inner("storage", {"problem": problem, "stacks": stacks}), *highs(problem, True, stacks, cap)

    for near_breaks, demand in [(False, "a daily demand curve"), (True, "every period near a price step")]:
        ours, profit, seconds = both(24, 5, near_breaks)
        accuracy, capped = same_profit(ours["profit"], profit, 1e-4), seconds >= cap
        if capped:
            # Its optimum is unknown, so we must match what it had found, and its optimum on a case that it can finish.
            small, optimum, _ = both(3, 2, near_breaks=True)
            same, found = same_profit(small["profit"], optimum, 1e-4), np.isfinite(profit)
            holds = same.holds and (not found or ours["profit"] >= profit - 1e-4 * abs(profit))
            best = f"{profit:,.1f}" if found else "none"
            accuracy = Accuracy(f"profit {ours['profit']:,.1f} against {best} when it was stopped; on 3 periods, {same.text}", holds)
        if ours["timed_out"]:
            accuracy = Accuracy(f"we ran out of time; {accuracy.text}", False)
        yield race(f"Storage price maker, 24 periods, {demand}", ours["seconds"], "HiGHS", seconds, 10, accuracy, capped and not ours["timed_out"])
