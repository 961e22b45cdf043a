"""Sequences that the history is not tuned on. test/benchmark has the rest.

They were checked only from the previous solution, and keep their worth while they are seldom run.
"""

import math

import dolfinx
import numpy as np
import ufl
from ufl import div, dot, grad, inner, sym

from .assembly import Fixed, Model
from .common import Array, Mask
from .meshes import (either, load_mesh, over_boundary, over_cells, parameter, planes, scalar,
                     unknown_and_test, vector)
from .ramps import Even
from .sequences import Stepping


def spinodal() -> Model:
    """Cahn and Hilliard's equation, by backward Euler from a noisy mixture. It has no load."""
    time_step, interface = 1.5e-5, 0.04
    mesh = load_mesh("square", 0.025)
    unknown, test = unknown_and_test(mesh, scalar(mesh, 1), scalar(mesh, 1))
    before = dolfinx.fem.Function(unknown.function_space)
    c, potential = ufl.split(unknown)
    q, v = ufl.split(test)
    _, rows = unknown.function_space.sub(0).collapse()
    unknown.x.array[rows] = np.random.default_rng(1).uniform(0.58, 0.68, len(rows))
    transport = (c - before[0]) / time_step * q + dot(grad(potential), grad(q))
    chemistry = ((potential - 200 * c * (1 - c) * (1 - 2 * c)) * v
                 - interface * dot(grad(c), grad(v)))
    return Model((transport + chemistry) * over_cells(mesh, 4), unknown, parameter(mesh), [],
                 before=before)


def magnet() -> Model:
    """A quarter of an iron core that saturates by Brauer's law, around a conductor.

    The unknown is the vector potential. The load is the field at the hole, in kA/m.
    """
    def hole(x: Array) -> Mask:
        on_circle: Mask = np.hypot(x[0], x[1]) < 0.3 + 1e-9
        return on_circle

    mesh = load_mesh("holed_plate", 0.035)
    potential, v = unknown_and_test(mesh, scalar(mesh, 2))
    field = parameter(mesh)
    reluctivity = 0.3962 + 0.0038 * ufl.exp(2.17 * dot(grad(potential), grad(potential)))
    form = (reluctivity * dot(grad(potential), grad(v)) * over_cells(mesh, 4)
            - field * v * over_boundary(mesh, 2, hole))
    return Model(form, potential, field, [Fixed(0, either(planes(0, 1), planes(1, 1)))])


def pulse() -> Model:
    """A shear-thinning fluid that pulses over a step, by backward Euler. The load is the time."""
    def inflow(x: Array, time: float) -> Array:
        strength = (1 - math.exp(-2 * time)) * (1 + 0.5 * math.sin(2 * math.pi * time / 3.5))
        speed: Array = strength * np.maximum(24 * x[1] * (0.5 - x[1]), 0)
        return speed

    time_step = 0.25
    mesh = load_mesh("short_channel", 0.14)
    unknown, test = unknown_and_test(mesh, vector(mesh, 2), scalar(mesh, 1))
    before = dolfinx.fem.Function(unknown.function_space)
    u, p = ufl.split(unknown)
    v, q = ufl.split(test)
    rate = sym(grad(u))
    viscosity = 0.008 + 0.04 * (1 + 2 * inner(rate, rate)) ** -0.3
    inertia = (u - ufl.split(before)[0]) / time_step + grad(u) * u
    form = dot(inertia, v) + 2 * viscosity * inner(rate, grad(v)) - p * div(v) - q * div(u)
    closed = either(planes(0, 0), planes(1, -0.5, 0.5))
    return Model(form * over_cells(mesh, 4), unknown, parameter(mesh),
                 [Fixed(0, closed, inflow), Fixed(1, closed)], before=before)


def indentation() -> Model:
    """Half of a rubber block in plane strain, under a rigid punch. The load is its depth."""
    mesh = load_mesh("graded_square", 0.08)
    u, v = unknown_and_test(mesh, vector(mesh, 2))
    depth = parameter(mesh)
    deformation = ufl.Identity(2) + grad(u)
    stress = deformation + (4 * ufl.ln(ufl.det(deformation)) - 1) * ufl.inv(deformation).T
    x = ufl.SpatialCoordinate(mesh)[0] + u[0]
    overlap = u[1] + depth - x ** 2
    pressure = 1e3 * ufl.conditional(overlap > 0, overlap, 0)
    form = (inner(stress, grad(v)) * over_cells(mesh, 2)
            + pressure * (v[1] - 2 * x * v[0]) * over_boundary(mesh, 4, planes(1, 1)))
    base = planes(1, 0)
    return Model(form, u, depth, [Fixed(0, either(planes(0, 0), base)), Fixed(1, base)])


RINGING_CURRENT = [3 * math.exp(-k / 40) * math.sin(0.3 * k) for k in range(1, 29)]
PRESS_AND_RELEASE = Even(14).steps(0.14) + [0.14 - 0.015 * k for k in range(1, 9)]

HELD_OUT = {
    "spinodal": Stepping(spinodal, [0] * 24, 1e-6),
    "magnet": Stepping(magnet, RINGING_CURRENT, 1e-9),
    "pulse": Stepping(pulse, Even(24).steps(6), 1e-8),
    "indentation": Stepping(indentation, PRESS_AND_RELEASE, 1e-8),
}
