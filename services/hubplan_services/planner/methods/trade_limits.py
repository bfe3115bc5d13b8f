"""Limits on trade that no real dispatch passes, and that make a coarse model much tighter.

Where a price differs between a group's days, each day's trade stays a column of its own. With no
limit, the cheapest day would buy for the whole group, and the dearest would sell for it.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Integers
from hubplan_services.planner.dispatch import Flow
from hubplan_services.planner.model.assembly import Model
from hubplan_services.planner.model.program import Program
from hubplan_services.planner.site import Connection

_SIGNS = {Flow.BUY: 1, Flow.SELL: -1}


def with_trade_limited(model: Model, step_classes: Integers) -> Program:
    """Limit the connections whose prices differ within a class of steps."""
    program = model.program
    for connection in model.site.connections:
        flows = _flows(model, connection)
        if any(_differs_within(program, columns, step_classes) for columns in flows.values()):
            for flow in flows:
                program = _limited(model, program, connection, flow)
    return program


def can_limit_purchases(model: Model, connection: Connection) -> bool:
    bought = model.layout.flows[connection, Flow.BUY]
    return not _limited(model, model.program, connection, Flow.BUY).unlimited[bought].any()


def _limited(model: Model, program: Program, connection: Connection, flow: Flow) -> Program:
    """A purchase is at most its step's load and all that the rest of the site could draw. A sale
    is at most all that it could supply. A connection never does both at once."""
    flows, rows = _flows(model, connection), model.layout.balances[connection.carrier]
    others = (-_SIGNS[flow] * program.matrix[rows]).maximum(0).tocsr()
    others.data[np.isin(others.indices, np.concatenate(list(flows.values())))] = 0
    own = flows[flow]
    steps = np.flatnonzero(program.unlimited[own] & (others @ program.unlimited == 0))
    most = (_SIGNS[flow] * program.right_side[rows]).maximum(0) + others @ program.upper
    places = sparse.eye_array(len(program.cost), format="csc")[:, own[steps]]
    unlimited = program.unlimited.copy()
    unlimited[own[steps]] = False
    return replace(program, upper=program.upper + places @ most.tocsr()[steps], unlimited=unlimited)


def _flows(model: Model, connection: Connection) -> dict[Flow, Integers]:
    known = model.layout.flows
    return {flow: known[connection, flow] for flow in _SIGNS if (connection, flow) in known}


def _differs_within(program: Program, columns: Integers, step_classes: Integers) -> bool:
    prices = np.column_stack([program.cost[columns], program.emission[columns]])
    sample = np.zeros((int(step_classes.max()) + 1, 2))
    sample[step_classes] = prices
    return bool((prices != sample[step_classes]).any())
