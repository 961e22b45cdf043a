"""Runs the whole suite in roots of newer Debian suites."""

import os
import subprocess

import pytest

from runner import ROOT


@pytest.mark.nightly
@pytest.mark.skipif(os.geteuid() != 0, reason="making a root needs root")
@pytest.mark.parametrize("suite, oldest", [("trixie", 13), ("sid", 16), ("experimental", 17)])
def test_the_tests_pass_and_the_headline_deck_converges(suite, oldest):
    for job in (["test"], ["inputs/cavity_re10000.yaml", "--output", "/tmp/headline"]):
        subprocess.run([ROOT / "run", "in", suite, *job], check=True)
    version = subprocess.check_output([ROOT / "run", "in", suite, "--version"], text=True)
    assert int(version.split("Trilinos ")[-1].split(".")[0]) >= oldest
