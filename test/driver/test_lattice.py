"""The problems of the benchmarks without meshes."""

import json
import subprocess

import pytest

from runner import BUILD, launch_command


def lattice(ranks, *arguments):
    command = launch_command(ranks, BUILD / "bin/lysis_lattice", *arguments)
    return subprocess.run(command, text=True, capture_output=True, check=True).stdout


@pytest.mark.parametrize("model", ["scalar", "cube", "front", "rubber"])
def test_the_jacobian_is_right_and_ranks_agree(model):
    assert "agrees with finite differences" in lattice(3, model, 7, "--check-jacobian")
    one, three = (json.loads(lattice(ranks, model, 11)) for ranks in (1, 3))
    assert one["norm"] == pytest.approx(three["norm"], rel=1e-6) and one["norm"] > 1


def test_the_scalar_problem_has_bratus_published_peak():
    assert json.loads(lattice(2, "scalar", 199))["largest"] == pytest.approx(0.7971, abs=1e-4)


def test_a_solid_with_coordinates_needs_few_iterations():
    summary = json.loads(lattice(2, "rubber", 20))
    assert summary["linear"] < 15 * summary["newton"]
