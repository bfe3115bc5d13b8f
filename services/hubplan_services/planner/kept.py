"""Pins a site to the builds of an earlier solution, so that only its dispatch is left to find."""

from collections.abc import Sequence
from dataclasses import replace

from hubplan.v1 import plan_pb2
from hubplan_services.planner.site import BuildRule, Site
from hubplan_services.planner.units import Existing


def keeping(site: Site, builds: Sequence[plan_pb2.Build], field: str) -> Site:
    """The design was allowed when it was chosen, so neither budgets nor rules bind it now."""
    bought = {(build.technology, build.option) for build in builds}
    # Leaving out what is not built makes the program much smaller.
    units = (
        unit
        for unit in site.units
        if (unit.technology, unit.option) in bought or isinstance(unit.offer, Existing)
    )
    return replace(
        site,
        units=tuple(units),
        economics=replace(site.economics, budgets=()),
        forced=tuple(_rule(f"{field}[{index}]", build) for index, build in enumerate(builds)),
        forbidden=(),
        pinned=True,
        kept=True,
    )


def _rule(field: str, build: plan_pb2.Build) -> BuildRule:
    whole = bool(build.option)
    amount = build.units if whole else build.capacity
    return BuildRule(
        field, build.technology, build.option or None, build.year, amount, amount, whole
    )
