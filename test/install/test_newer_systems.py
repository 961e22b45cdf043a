"""Runs the whole suite in roots of newer Debian suites."""

import os
import subprocess

import pytest

from runner import ROOT


@pytest.mark.nightly
@pytest.mark.skipif(os.geteuid() != 0, reason="making a root needs root")
@pytest.mark.parametrize("suite", ["trixie", "sid", "experimental"])
def test_the_tests_pass_and_the_headline_deck_converges(suite):
    for job in (["test"], ["inputs/cavity_re10000.yaml", "--output", "/tmp/headline"]):
        subprocess.run([ROOT / "run", "in", suite, *job], check=True)
