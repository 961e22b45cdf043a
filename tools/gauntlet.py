"""Runs every problem, from easy to hard, with every method. Fails if `auto` misses a case."""

import argparse
import sys
from typing import Any

from runner import ROOT, Settings, markdown_table, summary_of

METHODS: dict[str, Settings] = {
    "Newton": {"rescue.method": "none"},
    "NOX trust region": {"rescue.method": "none", "newton.globalisation": "trust_region"},
    "safeguard alone": {"rescue.method": "safeguard"},
    "raw NE": {"rescue.extractor": "raw", "rescue.safeguard": "none"},
    "auto": {},
}

# Newton crawls after a front but does arrive, so it is not cut off there.
PATIENT: Settings = {"newton.stall_steps": 400}

# The name, the deck, what is changed in it, and whether there is a solution.
CASES: list[tuple[str, str, Settings, bool]] = [
    ("bratu, 6", "bratu", {}, True),
    ("bratu, 7.5, 65", "bratu", {"problem.lambda": 7.5, "problem.mesh": 65}, False),
    *((f"cavity, {reynolds}, 129", "cavity_re10000",
       {"problem.reynolds": reynolds, "problem.mesh": 129}, True)
      for reynolds in (100, 1000, 5000)),
    ("cavity, 10000", "cavity_re10000", {}, True),
    *((f"heated_cavity, {rayleigh}, 129", "heated_cavity",
       {"problem.rayleigh": rayleigh, "problem.mesh": 129}, True)
      for rayleigh in ("1e4", "1e6", "1e7")),
    ("porous_medium", "porous_medium", PATIENT, True),
    ("burgers", "burgers", PATIENT, True),
]


def describe(summary: dict[str, Any]) -> str:
    cost = f"{summary['newton_steps']} steps, {summary['seconds']['total']:.1f} s"
    if not summary["converged"]:
        return f"**no** ({summary['reason'].split(':')[0]}), {cost}"
    return cost if summary["rescued_by"] == "none" else f"{cost}, {summary['rescued_by']}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="run only the cases whose names begin so")
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--limit", type=float, default=20,
                        help="seconds after which a method other than auto is interrupted")
    arguments = parser.parse_args()
    cases = [case for case in CASES if case[0].startswith(tuple(arguments.cases or [""]))]
    if not cases:
        parser.error("the cases are: " + "; ".join(case[0] for case in CASES))

    rows = []
    missed = []
    for name, deck, changes, solvable in cases:
        row = [name]
        for method, settings in METHODS.items():
            summary = summary_of(ROOT / "inputs" / f"{deck}.yaml", arguments.ranks,
                                 {**changes, **settings},
                                 None if method == "auto" else arguments.limit)
            row.append(describe(summary))
            print(f"{name}; {method}: {row[-1]}", file=sys.stderr, flush=True)
            if method == "auto" and summary["converged"] != solvable:
                missed.append(name)
        rows.append(row)
    print(markdown_table(["Case", *METHODS], rows))
    print("auto missed: " + "; ".join(missed) if missed else "auto solved every solvable case")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
