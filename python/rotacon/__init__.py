"""Rotate and space signal constellations for the most information over fading channels.

>>> import rotacon as rc
>>> round(rc.best_angle(rc.qam(16, dim=4), ebn0_db=8).gain, 4)
0.3285
"""

from . import plot
from ._algebraic import algebraic_rotation
from ._builders import nuqam, pam, product, psk, qam
from ._channels import AWGN, Nakagami, Rayleigh, Rician
from ._constellation import Constellation
from ._core import __version__
from ._design.angle import best_angle
from ._design.curvature import Certificate, certify
from ._design.levels import optimize_levels
from ._design.result import Design
from ._design.rotation import optimize_rotation
from ._files.load import load, load_design
from ._files.save import save
from ._measures.capacity import bicm_capacity, cm_capacity
from ._measures.cutoff import cutoff_rate, scan
from ._measures.cutoff_estimate import estimate_cutoff_rate
from ._measures.error_rate import ErrorRates, error_rate
from ._measures.estimate import Estimate
from ._measures.llr import llr
from ._measures.metrics import required_snr
from ._rotations import generator, rotation
from ._standards import standard, standards
from ._sweep import sweep
from ._threads import get_threads, set_threads

__all__ = [
    "AWGN",
    "Certificate",
    "Constellation",
    "Design",
    "ErrorRates",
    "Estimate",
    "Nakagami",
    "Rayleigh",
    "Rician",
    "__version__",
    "algebraic_rotation",
    "best_angle",
    "bicm_capacity",
    "certify",
    "cm_capacity",
    "cutoff_rate",
    "error_rate",
    "estimate_cutoff_rate",
    "generator",
    "get_threads",
    "llr",
    "load",
    "load_design",
    "nuqam",
    "optimize_levels",
    "optimize_rotation",
    "pam",
    "plot",
    "product",
    "psk",
    "qam",
    "required_snr",
    "rotation",
    "save",
    "scan",
    "set_threads",
    "standard",
    "standards",
    "sweep",
]

# Pickles then name a class where users do, and keep opening when private modules move.
for _class in (AWGN, Certificate, Constellation, Design, ErrorRates, Estimate, Nakagami, Rayleigh, Rician):
    _class.__module__ = __name__
