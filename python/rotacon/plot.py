"""Pictures of constellations and designs. Needs the extra `plot`. Each function takes `ax=` and returns it."""

from ._plots.outage_curves import outage
from ._plots.pictures import constellation, rates, scan

__all__ = ["constellation", "outage", "rates", "scan"]
