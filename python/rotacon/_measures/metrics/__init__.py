"""The rates that can be measured and optimised, and the one place where their names are looked up."""

from __future__ import annotations

from typing import Literal, TypeAlias, cast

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
    "DEFAULT_METRIC",
    "METRICS",
    "DecibelArray",
    "Decibels",
    "Metric",
    "MetricName",
    "checked_metric",
    "metric_for",
    "metric_named",
]

MetricName: TypeAlias = Literal["cutoff", "cm", "bicm"]
CUTOFF = CutoffRate()
CM = CMCapacity()
BICM = BICMCapacity()
METRICS: dict[MetricName, Metric] = {"cutoff": CUTOFF, "cm": CM, "bicm": BICM}


class _Unstated(str):
    """The name of a metric that the caller did not choose."""

    __slots__ = ()


DEFAULT_METRIC = cast("MetricName", _Unstated(CUTOFF.name))
"""The cutoff rate, unless an outage is asked for: then the BICM capacity."""


def metric_for(name: MetricName, *, has_outage: bool) -> MetricName:
    """The metric that a call was given, or its default."""
    if isinstance(name, _Unstated):
        return BICM.name if has_outage else CUTOFF.name
    metric = metric_named(name)
    if has_outage and metric.is_summed:
        raise ValueError(f"an outage is of a capacity, so metric must be {CM.name!r} or {BICM.name!r}, got {name!r}")
    return metric.name


def metric_named(name: MetricName) -> Metric:
    return METRICS[choice("metric", name, METRICS)]


def checked_metric(name: MetricName, x: Constellation) -> Metric:
    """The metric, if `x` has all that it needs."""
    metric = metric_named(name)
    metric.require_measurable(x)
    return metric
