import subprocess
import sys

import pytest

from conftest import has_torch
from runner import DRIVER, ROOT, flags_for


@has_torch
def test_paper_decks_are_valid_and_share_their_open_choices():
    decks = sorted((ROOT / "inputs/paper").glob("*.yaml"))
    marker = "# The open choices"
    assert len({deck.read_text().partition(marker)[2] for deck in decks}) == 1
    for deck in decks:
        assert marker in deck.read_text()
        assert subprocess.run([DRIVER, "--check", deck], capture_output=True).returncode == 0


def test_a_sweep_prints_its_table_and_repeats_no_finished_run(tmp_path):
    easy = {"problem.mesh": 17, "problem.reynolds": 100}
    command = [sys.executable, ROOT / "tools/paper.py", "departures", "--ranks", "2",
               "--store", tmp_path, *flags_for(easy)]

    def sweep():
        printed = subprocess.run(command, check=True, text=True, capture_output=True).stdout
        return printed, {path: path.stat().st_mtime_ns for path in tmp_path.glob("*.json")}

    table, runs = sweep()
    assert "| Halo of 8 |" in table and "**x**" not in table
    assert len(runs) == 4 + 2, "the four cases share their two controls"
    assert sweep() == (table, runs)


@pytest.mark.nightly
def test_pca_converges_by_elimination_where_newton_does_not(solve):
    deck = "inputs/paper/main_pca_7500.yaml"
    summary = solve(deck, 4).summary
    assert summary["rescued_by"] == "elimination" and summary["paper"]["NI_res"] <= 20
    solve(deck, 4, {"rescue.method": "none"}, status=1)
