"""`sheaf verify` beside Why3 on the same theorems, and on its own programs.

Each time is that of a whole process, and the median of several runs. Why3 is given its library of
bits and sums as proved; Sheaf has no cache unless a row says so.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SHEAF = ROOT / "target" / "release" / "sheaf"
PEER = ROOT / "benches" / "why3"
THEOREMS = ["broadcast", "all_reduce", "shift", "scan"]


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def run_once(command: Sequence[str | Path], cache: str, exit_code: int) -> Cost:
    environment = os.environ | {"SHEAF_CACHE_DIR": cache}
    start = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != exit_code:
        sys.exit(f"{' '.join(map(str, command))} exited with {process.returncode}")
    return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def measure(
    command: Sequence[str | Path], runs: int, *, exit_code: int = 0, warm: bool = False
) -> Cost:
    with tempfile.TemporaryDirectory() as cache:
        if warm:
            run_once(command, cache, exit_code)
        costs = [run_once(command, cache, exit_code) for _ in range(runs)]
    return typical(costs)


def measure_theorem(runs: int) -> Cost:
    """The theorem and its two library modules alone: the program's own proofs are in the cache."""
    costs = []
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as cache:
            run_once([SHEAF, "verify", "proofs/gcd"], cache, 0)
            costs.append(run_once([SHEAF, "verify", "proofs/theorem"], cache, 0))
    return typical(costs)


def typical(costs: Sequence[Cost]) -> Cost:
    return Cost(
        statistics.median(cost.seconds for cost in costs),
        statistics.median(cost.cpu_seconds for cost in costs),
        max(cost.megabytes for cost in costs),
    )


def uncached(path: str | Path) -> list[str | Path]:
    return [SHEAF, "verify", path, "--no-cache"]


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    for row in [header, ["---"] + ["--:"] * (len(header) - 1), *rows]:
        print(f"| {' | '.join(row)} |")
    print(flush=True)


def why3(name: str) -> list[str | Path]:
    options: list[str | Path] = ["--library", PEER, "--prover", "Z3", "--timelimit", "10"]
    return ["why3", "--config", PEER / "why3.conf", "prove", *options, PEER / f"{name}.mlw"]


def beside_why3(runs: int) -> None:
    if not (shutil.which("why3") and shutil.which("z3")):
        sys.exit("the rows for Why3 need Debian's packages why3 and z3")
    # The library must hold, but its time does not count.
    measure(why3("machine"), 1)
    rows = []
    for name in THEOREMS:
        ours = measure(uncached(PEER / f"{name}.cube"), runs)
        theirs = measure(why3(name), runs)
        times = [f"{cost.seconds * 1000:.0f} ms" for cost in (ours, theirs)]
        ratios = [theirs.seconds / ours.seconds, theirs.cpu_seconds / ours.cpu_seconds]
        rows.append([name, *times, *(f"{ratio:.1f}" for ratio in ratios)])
    print_table(["Theorem", "Sheaf", "Why3", "Why3 / Sheaf", "The same in CPU time"], rows)


def whole_library(runs: int) -> None:
    costs = {
        "`verify proofs --no-cache`": measure(uncached("proofs"), min(runs, 3)),
        "Of that, `proofs/theorem` with its two modules": measure_theorem(min(runs, 3)),
        "`verify proofs`, unchanged": measure([SHEAF, "verify", "proofs"], runs, warm=True),
    }
    rows = [
        [name, f"{cost.seconds:.2f} s", f"{cost.cpu_seconds:.2f} s", f"{cost.megabytes:.0f} MB"]
        for name, cost in costs.items()
    ]
    print_table(["Command", "Time", "CPU time", "Peak memory"], rows)


def single_files(runs: int) -> None:
    folders = {
        "examples": 0,
        "tests/programs/textbook": 0,
        "tests/programs/proved": 0,
        "tests/programs/refuted": 1,
        "tests/programs/never_proved": 1,
    }
    rows = []
    for folder, exit_code in folders.items():
        times = {
            path.stem: measure(uncached(path), min(runs, 3), exit_code=exit_code).seconds * 1000
            for path in (ROOT / folder).glob("*.cube")
        }
        slowest = max(times, key=times.__getitem__)
        median = statistics.median(times.values())
        longest = f"{times[slowest]:.0f} ms ({slowest})"
        rows.append([f"`{folder}`", str(len(times)), f"{median:.0f} ms", longest])
    print_table(["Folder", "Files", "Median for one", "Slowest"], rows)


def main() -> None:
    tables = {"library": whole_library, "files": single_files, "why3": beside_why3}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one run of each command")
    parser.add_argument("--table", choices=tables, action="append", help="only this table")
    options = parser.parse_args()
    for name in options.table or tables:
        tables[name](1 if options.quick else 7)


if __name__ == "__main__":
    main()
