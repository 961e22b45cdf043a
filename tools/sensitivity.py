"""Takes out each row of the schedule, and halves and doubles each constant, in the gauntlet."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from runner import markdown_table
from small_problems import GAUNTLET, SETS, Result, is_false, is_solved, results_of

Scores = dict[str, Result]
Change = list[str]

# The methods' main parameters are options, and not in the program's list of constants.
OPTIONS = {"budget.first": (6, 24), "budget.growth": (2, 8), "budget.max_steps": (2000, 8000),
           "perturbation.size": (0.005, 0.02), "homotopy.first_step": (0.0025, 0.01),
           "homotopy.contraction": (0.25, 1), "arclength.first_step": (0.0025, 0.01),
           "arclength.max_corrections": (3, 12), "pseudo_time.first_shift": (0.05, 0.2),
           "pseudo_time.contraction": (0.15, 0.6), "pseudo_time.max_corrections": (4, 16),
           "continuation.first_step": (0.05, 0.2), "continuation.max_corrections": (4, 16)}


def listed(kind: str) -> list[str]:
    printed = subprocess.run([GAUNTLET, "--list"], check=True, text=True, capture_output=True)
    return [words[1] for words in map(str.split, printed.stdout.splitlines()) if words[0] == kind]


def scores_with(change: Change) -> Scores:
    print(*change, file=sys.stderr, flush=True)
    return {result["name"]: result for name in (*SETS, "study")
            for result in results_of(1, GAUNTLET, name, *change)}


def all_scores(changes: list[Change], jobs: int) -> list[Scores]:
    # Open MPI would bind every run to the first core.
    os.environ.setdefault("OMPI_MCA_hwloc_base_binding_policy", "none")
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(scores_with, changes))


def lost(usual: Scores, changed: Scores) -> list[str]:
    return [name for name in usual if is_solved(usual[name]) and not is_solved(changed[name])]


def describe(usual: Scores, changed: Scores) -> str:
    """Cases lost and won, and those that cost twice as many Jacobians."""
    dearer = [name for name in usual if is_solved(usual[name]) and is_solved(changed[name])
              and changed[name]["jacobians"] >= 2 * max(usual[name]["jacobians"], 1)]
    wrong = [name for name in changed if is_false(changed[name])]
    kinds = {"lost": lost(usual, changed), "won": lost(changed, usual), "twice the cost": dearer,
             "**wrong**": wrong}
    return ". ".join(f"{len(names)} {kind}: {'; '.join(names[:3])}"
                     for kind, names in kinds.items() if names) or "no change"


def ablation(jobs: int) -> str:
    rows = listed("row")
    columns = []
    entries: list[Change] = [[], ["--attach"]]
    for entry in entries:
        usual, *changed = all_scores([entry, *([*entry, "--without", row] for row in rows)], jobs)
        columns.append([describe(usual, scores) for scores in changed])
    return markdown_table(["Without", "solve", "attach"], map(list, zip(rows, *columns)))


def constants(jobs: int) -> str:
    pairs = {name: [["--scale", name, factor] for factor in ("0.5", "2")]
             for name in listed("constant")}
    pairs |= {name: [[f"rescue.{name}={value}"] for value in values]
              for name, values in OPTIONS.items()}
    changes = [change for pair in pairs.values() for change in pair]
    usual, *changed = all_scores([[], *changes], jobs)
    rows = [[name, describe(usual, halved), describe(usual, doubled)]
            for name, halved, doubled in zip(pairs, changed[::2], changed[1::2])]
    losses = [len(lost(usual, scores)) for scores in changed]
    return (markdown_table(["Constant", "Halved", "Doubled"], rows)
            + f"\nOf {len(losses)} changes, {losses.count(0)} lose no case, {losses.count(1)} lose "
            f"one, and {sum(count > 1 for count in losses)} lose more.\n")
