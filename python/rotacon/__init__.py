"""Rotate and space signal constellations for the most information over fading channels.

>>> import rotacon as rc
>>> round(rc.best_angle(rc.qam(16, dim=4), ebn0_db=8).gain, 4)
0.3285
"""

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
from ._measures.capacity import bicm_capacity, cm_capacity
from ._measures.cutoff import cutoff_rate, scan
from ._measures.cutoff_estimate import estimate_cutoff_rate
from ._measures.error_rate import ErrorRates, error_rate
from ._measures.estimate import Estimate
from ._measures.llr import llr
from ._measures.metrics import required_snr
from ._rotations import generator, rotation
from ._threads import get_threads, set_threads
