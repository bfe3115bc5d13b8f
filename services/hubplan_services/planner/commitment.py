"""Reads from a dispatch which machines were on, and so their hours, starts and lowest load."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np

from hubplan.v1.plan_pb2 import Commitment
from hubplan_services.planner.arrays import Floats, Integers
from hubplan_services.planner.machines import loads_of
from hubplan_services.planner.site import Site

# A flow below this share of the smallest machine is rounding.
_IDLE = 1e-6


def machines_on(sizes: Sequence[float], running: Floats) -> tuple[Floats, Integers]:
    """The distinct sizes, and how many of each come nearest to `running`, a row for each step."""
    kinds = list(Counter(sizes).items())
    # Each half of the kinds is listed apart, so that 24 builds take 2 x 4,096 sums, not millions.
    (left_sums, left), (right_sums, right) = _sums(kinds[::2]), _sums(kinds[1::2])
    wanted, which = np.unique(running, return_inverse=True)
    edges = (left_sums[1:] + left_sums[:-1]) / 2
    counts = np.zeros((len(wanted), len(kinds)), dtype=np.int64)
    errors = np.full(len(wanted), np.inf)
    for total, chosen in zip(right_sums, right, strict=True):
        nearest = np.searchsorted(edges, wanted - total)
        error = np.abs(wanted - total - left_sums[nearest])
        better = error < errors
        errors[better] = error[better]
        counts[better, ::2], counts[better, 1::2] = left[nearest[better]], chosen
    return np.array([size for size, _ in kinds], dtype=np.float64), counts[which]


def _sums(kinds: list[tuple[float, int]]) -> tuple[Floats, Integers]:
    """Every capacity that some of these machines add up to, rising, and how many of each it has."""
    counts = np.array(list(product(*(range(count + 1) for _, count in kinds))), dtype=np.int64)
    sums = counts.astype(np.float64) @ np.array([size for size, _ in kinds], dtype=np.float64)
    order = np.argsort(sums, kind="stable")
    return sums[order], counts[order]


def commitment_of(site: Site, sizes: Sequence[float], rated: Floats, running: Floats) -> Commitment:
    # With no minimum, a machine that gives nothing takes nothing, and is as good as off.
    on = rated > _IDLE * min(sizes)
    record = Commitment(running_hours=float(site.hours[on].sum()))
    if on.any():
        record.lowest_load = float(loads_of(rated, running)[on].min())
    if not site.typical:
        _, counts = machines_on(sizes, running * on)
        record.starts = int(np.maximum(counts - counts[site.previous_step], 0).sum())
    return record
