"""The rates that can be measured and optimised, and the one place where their names are looked up."""

from __future__ import annotations

from typing import Literal, TypeAlias

from ..._base.checks import choice
from ..._model.constellation import Constellation
from ..decibels import DecibelArray, Decibels
from .base import Metric
from .capacity import BICMCapacity, CMCapacity
from .cutoff import CutoffRate

# Stored pickles name `Decibels` and `DecibelArray` here.
__all__ = [
    "BICM",
    "CM",
    "CUTOFF",
    "METRICS",
    "DecibelArray",
    "Decibels",
    "Metric",
    "MetricName",
    "checked_metric",
    "metric_named",
]

MetricName: TypeAlias = Literal["cutoff", "cm", "bicm"]
CUTOFF = CutoffRate()
CM = CMCapacity()
BICM = BICMCapacity()
METRICS: dict[MetricName, Metric] = {"cutoff": CUTOFF, "cm": CM, "bicm": BICM}


def metric_named(name: MetricName) -> Metric:
    return METRICS[choice("metric", name, METRICS)]


def checked_metric(name: MetricName, x: Constellation) -> Metric:
    """The metric, if `x` has all that it needs."""
    metric = metric_named(name)
    metric.require_measurable(x)
    return metric
