"""The rankings that the four GCD papers report, measured again with Sheaf's implementations.

A time is that of the method alone, without parsing and the certificate.
"""

import argparse
from dataclasses import dataclass

from gcd_families import PAPERS, Case, figure, print_header, print_row, run_sheaf


@dataclass(frozen=True)
class Ranking:
    """The times of some methods over that of a baseline, on one case of a family."""

    family: str
    case: str
    baseline: str
    # What the paper measured, where it did.
    reported: dict[str, str]


def hearn(family: str, case: str, ratios: str) -> Ranking:
    methods = ["reduced", "modular", "hearn-primitive", "hearn-basic"]
    return Ranking(family, case, "hearn", dict(zip(methods, ratios.split(), strict=True)))


def sasaki(family: str, case: str, ratio: str) -> Ranking:
    return Ranking(family, case, "pc-prs", {"hearn": ratio, "series": "", "groebner": ""})


def rahman(family: str, case: str, modular: str, single: str) -> list[Ranking]:
    return [
        Ranking(family, case, "comrade", {"comrade-dsgse": modular}),
        Ranking(family, case, "comrade-dsgse", {"comrade-ssgse": single, "comrade-rngse": ""}),
    ]


SEQUENCES = dict.fromkeys(["euclid", "primitive", "reduced", "subresultant"], "")

RANKINGS = [
    Ranking("Collins, half common", "degree 20, gcd 10, 10 digits", "modular", SEQUENCES),
    Ranking("Collins, half common", "degree 80, gcd 40, 20 digits", "modular", SEQUENCES),
    Ranking("Collins, coprime", "degree 80, gcd 0, 20 digits", "modular", SEQUENCES),
    hearn("Hearn 1", "v = 5", "281 5.5 1.0 1.0"),
    hearn("Hearn 2", "v = 4", "2.5 363 1.1 1.1"),
    hearn("Hearn 2b", "v = 4", "26 31 1.1 1.1"),
    hearn("Hearn 3", "v = 5", "144 68 0.9 11"),
    hearn("Hearn 4", "p = 2, q = 4", "6.6 2.9 1.0 8.6"),
    hearn("Hearn 5", "v = 5", "4.1 1.1 1.0 0.9"),
    sasaki("Sasaki–Suzuki 1", "m = 3", "13"),
    sasaki("Sasaki–Suzuki 2", "v = 6", "15"),
    sasaki("Sasaki–Suzuki 3", "v = 3", "0.7"),
    sasaki("Sasaki–Suzuki 3", "v = 4", "2.4"),
    sasaki("Sasaki–Suzuki 4", "v = 2, m = 4", "86"),
    *rahman("Legendre, small gcd", "degree 40, gcd 15", "15", "1.6"),
    *rahman("Legendre, large gcd", "degree 100, gcd 85", "6.8", "1.3"),
    *rahman("Legendre, coprime", "degree 40, gcd 0", "44", "1.5"),
]


def method_time(case: Case, method: str, limit: float) -> float | None:
    """None if the method passes the limit of time or size."""
    options = ["--method", method, "--time-limit", str(limit), "--repeat", "10"]
    document = run_sheaf(case, *options)
    if "error" in document and document["error"]["kind"] not in ("time_limit", "limit"):
        raise SystemExit(f"{method} fails on {case.label}: {document}")
    seconds: float | None = document.get("method_seconds")
    return seconds


def report(ranking: Ranking, limit: float) -> None:
    case = next(case for case in PAPERS[ranking.family]() if case.label == ranking.case)
    baseline = method_time(case, ranking.baseline, limit)
    cells = []
    for method, reported in ranking.reported.items():
        seconds = method_time(case, method, limit)
        if baseline is None:
            ratio = "?" if seconds is None else f"< {figure(seconds / limit)}"
        else:
            ratio = (
                f"> {figure(limit / baseline)}" if seconds is None else figure(seconds / baseline)
            )
        cells.append(f"`{method}` {ratio}" + (f" ({reported})" if reported else ""))
    print_row(f"{ranking.family}: {case.label}", f"`{ranking.baseline}`", ", ".join(cells))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="stop each method after 0.3 s, not 5")
    parser.add_argument("--only", default="", help="the families with this in their name")
    arguments = parser.parse_args()
    print_header("Case", "Baseline", "Time over the baseline's (and the paper's figure)")
    for ranking in RANKINGS:
        if arguments.only in ranking.family:
            report(ranking, 0.3 if arguments.quick else 5)


if __name__ == "__main__":
    main()
