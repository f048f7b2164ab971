"""Runs Tradewind beside its Python peers, on the same data and cores, and prints one Markdown table.

    pip install -r benches/requirements.txt
    python benches/compare.py MARKETS_FOLDER [CASE ...]

It needs Linux and an otherwise idle machine. A target counts as met only if the accuracy holds too.
The exit status is 1 if a case could not be measured; a missed target is only reported.

TRADEWIND_PROGRAM and TRADEWIND_INNER name optimised builds of the program and of benches/inner.rs,
which cargo otherwise makes.
"""

import argparse
import importlib
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

from harness import Bench, inner, program
from table import HEADER, Row

# Each is a function of its module. The backtests come before the dials, which reuse their fits.
MODULES = {
    "estimators": ["armax", "boosting", "forest", "lear"],
    "recurrent": ["gru"],
    "optimisers": ["decision", "day-of-arbitrage", "taker", "maker"],
    "commands": ["production", "length", "prices", "day-ahead", "real-time", "reserve", "storage", "whole-book", "new-day"],
    "scaling": ["loading", "history", "sites"],
    "book": ["assets", "assets-dial"],
    "workstation": ["opening", "keys", "keys-quarter", "fitting", "append", "week", "real-time-dial", "reserve-dial", "optimal-dial", "risk-dial"],
}
CASES = {case: module for module, cases in MODULES.items() for case in cases}


def share_cores(count: int) -> int:
    """Confines this process and its children to the same cores. It must precede the import of any peer."""
    cores = sorted(os.sched_getaffinity(0))[:count]
    os.sched_setaffinity(0, cores)
    for pool in ("RAYON", "OMP", "OPENBLAS", "MKL"):
        os.environ[f"{pool}_NUM_THREADS"] = str(len(cores))
    return len(cores)


def measure(bench: Bench, case: str) -> None:
    """Runs in a process of its own, so that one peer's threads and memory do not weigh on the next case."""
    for row in getattr(importlib.import_module(CASES[case]), case.replace("-", "_"))(bench):
        print(row.markdown(judged=not bench.smoke), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("markets", type=Path, help="the folder of real workspaces, which is only read")
    parser.add_argument("cases", nargs="*", metavar="case", help=f"all, unless some of: {', '.join(CASES)}")
    parser.add_argument("--threads", type=int, default=2, help="the cores that each side may use (default: 2)")
    parser.add_argument("--smoke", action="store_true", help="try the cases at a small size, and judge nothing")
    options = parser.parse_intermixed_args()
    if unknown := [case for case in options.cases if case not in CASES]:
        parser.error(f"there is no case {unknown[0]}; use {', '.join(CASES)}")
    if not (options.markets / "gb-2024").is_dir():
        parser.error(f"{options.markets} holds no gb-2024; name the folder of real workspaces")

    # Any building is done now, on every core.
    program()
    inner()
    failed = False
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.markets.resolve(), Path(scratch), share_cores(options.threads), options.smoke)
        print(HEADER, flush=True)
        for case in options.cases or CASES:
            started = time.perf_counter()
            child = multiprocessing.get_context("fork").Process(target=measure, args=(bench, case))
            child.start()
            child.join()
            if child.exitcode:
                failed = True
                print(Row(case, "could not be measured", "", met=False).markdown(judged=True), flush=True)
            if not sys.stdout.isatty():
                print(f"{case}: {time.perf_counter() - started:.0f} s", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
