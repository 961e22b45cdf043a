"""The sequences of solves that the history is tuned on. test/benchmark has four more."""

from collections.abc import Callable
from dataclasses import dataclass

from .assembly import Model
from .problems import plasticity, twist
from .ramps import Even


@dataclass
class Stepping:
    """The model's unknown holds the initial state. The loads follow at even steps of time."""

    build: Callable[[], Model]
    loads: list[float]
    # The absolute tolerance that suits the equations' scale.
    tolerance: float
    dirichlet: str = "lift"


DESIGN = {
    "twist": Stepping(lambda: twist(0.5), Even(18).steps(180), 1e-8, "preset"),
    "plasticity": Stepping(lambda: plasticity(0.4), Even(20).steps(0.005), 1e-5),
}
