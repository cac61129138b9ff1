"""The public calls with ordinary arguments, as text that can be both run and printed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle, product
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np

import rotacon as rc

METRICS = ["cutoff", "cm", "bicm"]
# Each with its bits, and an SNR in dB at which it carries about three quarters of them under Rayleigh fading.
SHAPES = {
    "qam(16)": (4, 12),
    "turned(16, 2)": (4, 12),
    "turned(256, 2)": (8, 23),
    "psk(8)": (3, 9),
    "standard('atsc3:nuc64:10/15')": (6, 17),
    "turned(16, 4)": (8, 12),
    "turned(64, 4)": (12, 17),
    "turned(4, 8)": (8, 5),
}
GRIDS = {"qam(16)": (4, 12), "qam(256)": (8, 23), "qam(16, 4)": (8, 12), "qam(4, 8)": (8, 5)}
FAST_CHANNELS = ["AWGN()", "Rayleigh()", "Rayleigh(erasure=0.1)", "Rician(5)", "Nakagami(2)"]
SLOW_CHANNELS = ["SlowFading(2)", "SlowFading(8, law=Rician(3))", "tdl_a", "measured"]
CHANNELS = FAST_CHANNELS + SLOW_CHANNELS


def namespace(folder: Path) -> dict[str, Any]:
    """What the calls' text may name."""
    mpl.use("agg")
    rng = np.random.default_rng(0)
    code = rc.ldpc("5g-nr:1000/2000")
    checks = rc.ldpc("5g-nr:440/880").parity_check.toarray()
    rows = ",\n".join(str(row) for row in checks.tolist())
    (folder / "pasted.py").write_text(f"sizes = {list(checks.shape)}\nH = [{rows}]\n")
    return vars(rc) | {
        "np": np,
        "folder": folder,
        "turned": lambda m, dim: rc.qam(m, dim).rotate(rc.rotation(dim, 0.3 if dim == 2 else 0.8)),
        "tdl_a": rc.Multipath("tdl-a", bandwidth=5e6, delay_spread=1e-7),
        "wide": rc.Multipath("tdl-c", bandwidth=1e8, delay_spread=1e-6, subcarriers=32),
        "measured": rc.Measured(rng.normal(size=(2000, 16)) + 1j * rng.normal(size=(2000, 16))),
        "noise": lambda *shape: rng.normal(size=shape),
        "bits": lambda *shape: rng.integers(2, size=shape),
        "code": code,
    }


def grid() -> Iterator[str]:
    for calls in (values, means, crossings, outages, searches, files_and_pictures):
        yield from calls()


def values() -> Iterator[str]:
    yield from ["pam(64, 8)", "qam(2048)", "nuqam([3, 5, 7.5], 4)", "psk(64)", "product(psk(8), qam(64))"]
    yield from ["[standard(name) for name in standards()]", "generator(64)", "rotation(64, 0.3)", "codes()"]
    yield from [f"algebraic_rotation({dim})" for dim in (2, 5, 8, 32)]
    for shape in [*SHAPES, "Constellation(noise(4096, 4))"]:
        yield from [f"{shape}.{name}" for name in ("min_distance", "diversity", "min_product_distance", "normalize()")]
    for name in ("5g-nr:8448/16896", *rc.codes()[::40]):
        yield f"(long := ldpc({name!r})).encode(bits(100, long.k))"
    yield "modulate(qam(256), bits(10**6, 8))"


def means() -> Iterator[str]:
    for (shape, (_, usual_db)), channel, offset_db in product(SHAPES.items(), CHANNELS, (-10, 0, 15)):
        arguments = f"{shape}, snr_db={usual_db + offset_db}, channel={channel}"
        yield f"cutoff_rate({arguments})"
        for name in ("cm_capacity", "bicm_capacity", "error_rate"):
            yield f"{name}({arguments}, rng=1)"
    for dim, channel, snr_db in product((8, 32), FAST_CHANNELS[1:], (10, 30)):
        yield f"estimate_cutoff_rate(turned(16, {dim}), snr_db={snr_db}, channel={channel}, rng=1)"
    for shape, method in product(SHAPES, ("exact", "maxlog")):
        yield f"llr(x := {shape}, noise(10**5, x.dim), n0=0.5, method={method!r})"
    for (shape, (_, snr_db)), metric in product(GRIDS.items(), METRICS[1:]):
        yield f"scan({shape}, np.linspace(0, 1.5, 50), snr_db={snr_db}, metric={metric!r}, rng=1)"


def crossings() -> Iterator[str]:
    metrics = cycle(METRICS[1:])
    for (shape, (bits, _)), channel, share in product(SHAPES.items(), CHANNELS, (0.1, 0.75, 0.985)):
        for metric in ("cutoff", next(metrics)):
            yield f"required_snr({shape}, {share * bits:g}, metric={metric!r}, channel={channel}, rng=1)"
    for (m, dim, usual_db), channel, offset_db in product([(16, 2, 12), (16, 4, 12)], CHANNELS[1:], (-10, 0, 15)):
        point = f"snr_db={usual_db + offset_db}, metric={next(metrics)!r}, channel={channel}"
        yield f"gain_db(turned({m}, {dim}), qam({m}, {dim}), {point}, rng=1)"


def outages() -> Iterator[str]:
    channels = [*SLOW_CHANNELS, "SlowFading(32)", "wide"]
    for shape, channel, code_rate in product(["qam(16)", "turned(16, 2)", "turned(16, 4)"], channels, (0.5, 0.9)):
        bits, usual_db = SHAPES[shape]
        arguments = f"{shape}, {code_rate * bits:g}, channel={channel}, rng=1"
        yield f"outage({arguments}, snr_db={usual_db + 20 * (code_rate - 0.5):g})"
        for probability in (1e-2,) if channel == "measured" else (1e-2, 1e-5):
            yield f"required_snr({arguments}, outage={probability:g})"


def searches() -> Iterator[str]:
    channels = cycle(CHANNELS[1:])
    for (shape, (bits, snr_db)), metric in product(GRIDS.items(), METRICS):
        for point in (f"snr_db={snr_db}", f"rate={0.97 * bits:g}"):
            yield f"best_angle({shape}, {point}, metric={metric!r}, channel={next(channels)}, rng=1)"
        yield f"optimize_rotation({shape}, snr_db={snr_db}, metric={metric!r}, rng=1)"
        for family in ("free", "boltzmann"):
            yield f"optimize_probabilities({shape}, snr_db={snr_db}, metric={metric!r}, family={family!r}, rng=1)"
    for (m, dim, snr_db), metric in product([(16, 2, 12), (256, 2, 23), (16, 4, 20)], METRICS):
        for rotate in (None, "family", "full"):
            yield f"optimize_levels({m}, dim={dim}, rotate={rotate!r}, snr_db={snr_db}, metric={metric!r}, rng=1)"
    for (m, snr_db), metric, channel in product([(16, 12), (64, 17)], METRICS, FAST_CHANNELS[:2]):
        yield f"optimize_points({m}, dim=2, snr_db={snr_db}, metric={metric!r}, channel={channel}, rng=1)"
    for shape in ("psk(8)", "qam(32)", "turned(256, 2)"):
        yield f"optimize_labels({shape}, snr_db=12, rng=1)"
    for search, channel in product(["best_angle(qam(16)", "optimize_levels(16"], SLOW_CHANNELS):
        yield f"{search}, rate=3, outage=0.01, channel={channel}, rng=1)"
    for dim in (2, 4, 8):
        yield f"certify(qam(16, {dim}), rotation({dim}, 0.8), snr_db=12)"
    yield "sweep({'qam16': qam(16), 'qam64': qam(64)}, dims=[2, 4], snr_db=range(0, 30, 2))"


def files_and_pictures() -> Iterator[str]:
    for suffix in ("csv", "json", "mat", "npz"):
        yield f"save(path := folder / 'points.{suffix}', Constellation(noise(4096, 4))), load(path)"
        yield f"save(path := folder / 'design.{suffix}', best_angle(qam(64), snr_db=17)), load(path)"
    yield "load_design(folder / 'design.json')"
    yield "ldpc(folder / 'pasted.py')"
    yield "plot.constellation(qam(1024))"
    yield "plot.scan(qam(16, 4), snr_db=range(0, 30, 2))"
    yield "plot.rates({'qam16': best_angle(qam(16), snr_db=range(0, 30, 2))})"
    yield "plot.outage({'qam16': qam(16)}, 3, snr_db=range(10, 30, 2), channel=tdl_a, rng=1)"
