"""The emitted all-reduce and scan beside hand-written C, on 2 ranks and 2^24 processors."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ROOT / "benches" / "mpi"
PROCEDURES = {"all_reduce": "all-reduce", "scan": "scan"}
ADDRESS_BITS = 24
RANKS = 2
GOAL = 1.5


def build(sheaf: Path, folder: Path, carrier: str, flags: str) -> Path:
    """Emits both procedures as libraries, and links them with their peers."""
    sources = [SOURCES / "peers.c"]
    for procedure in PROCEDURES:
        sources.append(folder / f"{procedure}.c")
        command = [str(sheaf), "emit", "mpi", str(SOURCES / "collectives.cube"), "--library"]
        command += ["--proc", procedure, "--over", carrier, "--no-verify", "-o", str(sources[-1])]
        emitted = subprocess.run(command, capture_output=True, text=True, check=False)
        if emitted.returncode != 0:
            sys.exit(emitted.stderr)
    program = folder / "peers"
    floats = ["-DFLOATS"] if carrier == "f64" else []
    options = [*flags.split(), *floats, "-Wall", "-Wextra", "-I", str(folder), "-o", str(program)]
    subprocess.run(["mpicc", *options, *map(str, sources)], check=True)
    return program


def measure(program: Path, rounds: int) -> list[float]:
    """The best seconds of the emitted code, by hand and built in, for each procedure in turn."""
    command = ["mpirun", "--host", "localhost", "--oversubscribe", "-n", str(RANKS)]
    command += ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]
    command += ["--mca", "oob_tcp_if_include", "127.0.0.1/8", "--mca", "mpi_yield_when_idle", "1"]
    if os.geteuid() == 0:
        command.append("--allow-run-as-root")
    command += [str(program), str(ADDRESS_BITS), str(rounds)]
    run = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, timeout=600)
    return [float(line) for line in run.stdout.split()]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="fewer rounds, and integers only")
    parser.add_argument("--sheaf", type=Path, default=ROOT / "target" / "release" / "sheaf")
    args = parser.parse_args()

    print(
        "| Collective | Carrier | Flags | Emitted | By hand | Ratio "
        "| Loop and MPI collective | Ratio |"
    )
    print("|---|---|---|--:|--:|--:|--:|--:|")
    worst = 0.0
    for carrier in ["z"] if args.quick else ["z", "f64"]:
        for flags in ["-O2", "-O3 -march=native"]:
            with tempfile.TemporaryDirectory() as folder:
                program = build(args.sheaf, Path(folder), carrier, flags)
                seconds = measure(program, 3 if args.quick else 9)
            for index, name in enumerate(PROCEDURES.values()):
                emitted, by_hand, built_in = seconds[3 * index : 3 * index + 3]
                worst = max(worst, emitted / by_hand)
                print(
                    f"| {name} | `{carrier}` | `{flags}` | {emitted * 1e3:.0f} ms "
                    f"| {by_hand * 1e3:.0f} ms | {emitted / by_hand:.2f} "
                    f"| {built_in * 1e3:.0f} ms | {emitted / built_in:.1f} |",
                    flush=True,
                )
    print(f"\nThe worst ratio to the same steps by hand is {worst:.2f}; the goal is {GOAL}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
