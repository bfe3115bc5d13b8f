"""Rules out the whole-number choices of a design."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from hubplan_services.planner.arrays import Floats
from hubplan_services.planner.model.design import Investment
from hubplan_services.planner.units import FreeSize


def other_choices(investment: Investment, design: Floats) -> list[Investment]:
    """Regions that hold every design which has other whole units, or other free sizes built.

    A further size with no minimum does not count: it would be the same design with a token build.
    """
    counts = [slot.variable for slot in investment.slots if slot.segment is None]
    regions = []
    # A no-good cut is linear only where each count is at a bound, so split off what lies above.
    for count in counts:
        if investment.lower[count] < design[count] < investment.upper[count]:
            lower, upper = investment.lower.copy(), investment.upper.copy()
            lower[count], upper[count] = design[count] + 1, design[count]
            regions.append(replace(investment, lower=lower))
            investment = replace(investment, upper=upper)
    # The cut says that the distances from the design add up to at least 1.
    row = np.zeros(len(design))
    for count in counts:
        if investment.lower[count] < investment.upper[count]:
            row[count] = 1.0 if design[count] == investment.upper[count] else -1.0
    built = {(build.unit, build.year) for build in investment.builds(design)}
    for slot in investment.slots:
        if slot.switch is not None and (slot.unit, slot.year) in built:
            row[slot.switch] = 1.0
        elif slot.switch is not None and isinstance(offer := slot.unit.offer, FreeSize):
            row[slot.switch] = -1.0 if offer.least else 0.0
    if row.any():
        regions.append(
            replace(
                investment,
                rules=sparse.csr_array(np.vstack([investment.rules.toarray(), row])),
                rule_limits=np.append(investment.rule_limits, row @ design - 1),
                rule_fields=[*investment.rule_fields, ""],
            )
        )
    return regions
