"""Tells whether two programs are the same, and so whether the cuts of one hold for the other."""

import hashlib
from dataclasses import dataclass, fields

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats, Sparse
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.hub import CAP_AMOUNT, first_capacity

_COSTS = ("cost", "price_level", "emission")
_BY_AMOUNT = ("right_side", "upper", "floor")
# Scaling a load rounds it, so shapes are compared to this many bits: one part in a billion, which
# is a hundred times finer than the solvers' tolerance.
_SHAPE_BITS = 30


@dataclass(frozen=True, eq=False)
class Fingerprint:
    # Of all that decides which dispatches are possible, with each load as a share of its peak.
    limits: str
    costs: str
    # For each amount, the peak of its load, or 1. Twice the load is the same as twice the amount,
    # so a cut that is divided by these holds for loads of any size.
    scales: Floats


def fingerprint_of(model: Model) -> Fingerprint:
    program = model.program
    # Every field counts, so that one which is added to the program cannot be forgotten here.
    parts = {field.name: getattr(program, field.name) for field in fields(program)}
    costs = [parts.pop(name) for name in _COSTS]
    # The tolerances follow the loads' sizes, and no cut rests on them.
    parts["slack_tolerance"] = program.slack
    blocks = [parts.pop(name, None) for name in _BY_AMOUNT]
    by_amount = sparse.vstack([block for block in blocks if block is not None]).tocsc()
    scales = np.ones(by_amount.shape[1])
    for growth in range(CAP_AMOUNT + 1, first_capacity(model.site)):
        load = by_amount.data[by_amount.indptr[growth] : by_amount.indptr[growth + 1]]
        scales[growth] = np.abs(load).max(initial=0.0) or 1.0
        mantissas, exponents = np.frexp(load / scales[growth])
        load[:] = np.ldexp(np.round(np.ldexp(mantissas, _SHAPE_BITS)), exponents - _SHAPE_BITS)
    return Fingerprint(_digest([by_amount, *parts.values()]), _digest(costs), scales)


def _digest(parts: list[np.ndarray | Sparse]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(repr(part.shape).encode())
        if isinstance(part, np.ndarray):
            arrays = [part]
        else:
            columns = part.tocsc().sorted_indices()
            arrays = [columns.indptr, columns.indices, columns.data]
        for array in arrays:
            digest.update(f"{array.dtype.str}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
