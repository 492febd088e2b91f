"""The wait between an edit and its verdict, and how the time grows with the size of a file.

The first table drives `sheaf lsp`: it opens a subroutine of the GCD program, waits for its verdict,
and then times edits. Its peer is `sheaf verify --no-cache` on the same file. The second table times
commands on files with as many procedures as proofs/ has, and with 10 and 100 times as many.
"""

import argparse
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHEAF = os.environ.get("SHEAF", str(ROOT / "target/release/sheaf"))
SUBROUTINES = ["init", "pwra", "pwrb", "dac", "cij", "ci", "max", "pwrc", "res"]

# Each copy differs in a constant, so that nothing can be shared between them.
PROCEDURE = """
proc shift{number}(d: nat)
  ensures A(p) = old A((p - d) mod 2^q) + {number}
{{
  for m in 0..q {{ A(p) ← A(p^(m)), (p[<m] < d[<m + 1] <= 2^m + p[<m]); }}
  A(p) ← A(p) + {number};
}}
"""


class Editor:
    """A client with one file open."""

    def __init__(self, path: Path, cache: str) -> None:
        self.server = subprocess.Popen(
            [SHEAF, "lsp"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "SHEAF_CACHE_DIR": cache},
        )
        self.uri, self.version = path.as_uri(), 0
        self.send("initialize", {"capabilities": {}}, id=0)
        self.receive()
        self.send("initialized", {})
        document = {"uri": self.uri, "version": 0, "text": path.read_text()}
        self.send("textDocument/didOpen", {"textDocument": document})
        self.verdict()

    def send(self, method: str, params: object, **more: int) -> None:
        assert self.server.stdin
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.server.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
        self.server.stdin.flush()

    def receive(self) -> dict[str, Any]:
        assert self.server.stdout
        length = int(self.server.stdout.readline().split(b":")[1])
        self.server.stdout.readline()
        message: dict[str, Any] = json.loads(self.server.stdout.read(length))
        return message

    def verdict(self) -> str:
        """The verdict on the subroutine, whose name is in capitals."""
        while True:
            params = self.receive().get("params", {})
            if params.get("version") != self.version:
                continue
            if any(found["code"] in ("syntax", "type") for found in params.get("diagnostics", [])):
                raise RuntimeError(params)
            for verdict in params.get("verdicts", []):
                if verdict["name"].isupper():
                    return str(verdict["status"])

    def edit(self, text: str) -> tuple[float, str]:
        """Each text gets a comment of its own, so that its verdict is never in the cache."""
        self.version += 1
        params = {
            "textDocument": {"uri": self.uri, "version": self.version},
            "contentChanges": [{"text": f"{text}// Edit {self.version}.\n"}],
        }
        start = time.perf_counter()
        self.send("textDocument/didChange", params)
        status = self.verdict()
        return time.perf_counter() - start, status

    def close(self) -> None:
        self.send("exit", None)
        self.server.communicate()


def command_time(*args: str | Path, check: bool) -> float:
    start = time.perf_counter()
    subprocess.run([SHEAF, *args], capture_output=True, check=check)
    return time.perf_counter() - start


def median(measure: Callable[[], float], repeats: int) -> float:
    return statistics.median(measure() for _ in range(repeats))


def broken(text: str) -> str:
    """Adds 1 to the value in the last step that assigns A."""
    before, arrow, after = text.rpartition("A ← ")
    return f"{before}{arrow}1 + {after}"


def edits(names: list[str], repeats: int) -> None:
    print("| Subroutine | Harmless edit | Faulty edit | `verify --no-cache` | Harmless / verify |")
    print("|---|---|---|---|---|")
    for name in names:
        path = ROOT / f"proofs/gcd/{name}.cube"
        cells, times = [], []
        with tempfile.TemporaryDirectory() as cache:
            editor = Editor(path, cache)
            for text in (path.read_text(), broken(path.read_text())):
                results = [editor.edit(text) for _ in range(repeats)]
                times.append(statistics.median(seconds for seconds, _ in results))
                cells.append(f"{times[-1]:.2f} s, {results[-1][1]}")
            editor.close()
        peer = median(partial(command_time, "verify", "--no-cache", path, check=False), repeats)
        print(f"| {name.upper()} | {' | '.join(cells)} | {peer:.2f} s | {times[0] / peer:.2f} |")


def scaling(repeats: int) -> None:
    library = "".join(path.read_text() for path in (ROOT / "proofs").rglob("*.cube"))
    count = len(re.findall(r"^proc ", library, re.MULTILINE))
    print(f"| Command | {count} procedures | × 10 | Ratio | × 100 | Ratio to × 10 |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{factor}.cube") for factor in (1, 10, 100)]
        for path in paths:
            numbers = range(1, count * int(path.stem) + 1)
            procedures = "".join(PROCEDURE.format(number=number) for number in numbers)
            path.write_text(f"size q;\naddress p: q;\nregister A: ring;\n{procedures}")
        for command in (["check"], ["fmt", "--check"], ["verify", "--no-cache"]):
            is_slow = command[0] == "verify"
            times = [
                median(partial(command_time, *command, path, check=True), 1 if is_slow else repeats)
                for path in (paths[:2] if is_slow else paths)
            ]
            cells = [f"{times[0] * 1000:.0f} ms"]
            for smaller, larger in zip(times, times[1:], strict=False):
                cells += [f"{larger * 1000:.0f} ms", f"{larger / smaller:.1f}"]
            print(f"| `{' '.join(command)}` | {' | '.join([*cells, '', ''][:5])} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two subroutines, each timed once")
    quick = parser.parse_args().quick
    edits(["init", "pwrb"] if quick else SUBROUTINES, 1 if quick else 3)
    print()
    scaling(5)


if __name__ == "__main__":
    main()
