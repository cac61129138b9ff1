"""The one interface between the metrics and the solvers."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

if TYPE_CHECKING:
    from typing_extensions import Self

Variables = TypeVar("Variables")
TINY = 1e-300  # Stands for a shortfall of zero, whose logarithm is taken.


@dataclass(slots=True)
class Evaluation(Generic[Variables]):
    value: float
    gradient: Variables
    """In the form of the variables."""


class Objective(ABC, Generic[Variables]):
    """What a search minimises: a smooth function of its variables that falls as the rate rises.

    Most are the logarithm of the rate's shortfall, which keeps its slope where the rate is flat. One that is sampled
    keeps its samples, so that designs are compared on equal terms.
    """

    is_exact: bool
    """Whether it has no noise from samples, so that a tight tolerance means something."""
    samples: int = 0
    """How many an evaluation takes, if it is not exact."""
    rounding: float = 0.0
    """Values that differ by less cannot be told apart. It is stated where float32 makes that matter."""
    line_search_steps: int = 20
    """Fewer where the gradient is only an estimate of the value's, so that a line search may be hopeless."""

    @abstractmethod
    def evaluate(self, variables: Variables) -> Evaluation[Variables]: ...

    def value(self, variables: Variables) -> float:
        """Without the gradient, which may be quicker."""
        return self.evaluate(variables).value

    @property
    @abstractmethod
    def seconds(self) -> float:
        """One evaluation on one core, by the table of costs."""

    def on_samples(self, samples: int) -> Self:
        """The same on about so many of its samples, if it has a pool of them to choose from."""
        other = copy.copy(self)
        other.samples = samples
        return other
