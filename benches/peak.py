"""Runs a command, then writes its seconds and peak megabytes to standard error.

A child's peak starts at its parent's size, so the parent has to be a process as small as this one.
"""

import os
import sys
import time

if __name__ == "__main__":
    started = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
    print(f"\n{time.perf_counter() - started} {usage.ru_maxrss * 1024 / 1e6}", file=sys.stderr)
    sys.exit(os.waitstatus_to_exitcode(status))
