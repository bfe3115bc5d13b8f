"""Checks technologies and spells them out as candidates."""

from collections.abc import Sequence

from hubplan.v1.catalog_service_pb2 import ResolveCandidatesRequest, ResolveCandidatesResponse
from hubplan.v1.technology_pb2 import Technology
from hubplan_services.catalog.candidates import flatten, outline, units_of
from hubplan_services.catalog.kinds import check_kind
from hubplan_services.catalog.offers import check_offers
from hubplan_services.catalog.physics import check_physics
from hubplan_services.catalog.price_levels import check_price_levels
from hubplan_services.catalog.prices import check_prices
from hubplan_services.runtime.findings import Findings
from hubplan_services.runtime.limits import MAX_CANDIDATES, MAX_SERIES_VALUES, MAX_TECHNOLOGIES
from hubplan_services.runtime.messages import count_candidates


def resolve_candidates(request: ResolveCandidatesRequest) -> ResolveCandidatesResponse:
    findings = Findings()
    response = ResolveCandidatesResponse()
    within_limits = _check_limits(findings, request.technologies)
    names: set[str] = set()
    for index, technology in enumerate(request.technologies):
        field = f"technologies[{index}]"
        candidates = []
        if within_limits:
            findings.name(f"{field}.name", technology.name, names)
            check_technology(findings, field, technology, request.currency, request.power_unit)
            candidates = flatten(field, technology)
        response.candidates.extend(candidates or [outline(field, technology)])
    response.problems.extend(findings.problems)
    response.warnings.extend(findings.warnings)
    return response


def check_technology(
    findings: Findings, field: str, technology: Technology, currency: str, power_unit: str
) -> None:
    known = len(findings.problems)
    check_kind(findings, field, technology)
    if len(findings.problems) == known:
        check_physics(findings, field, technology)
    known = len(findings.problems)
    check_offers(findings, field, technology)
    check_prices(findings, field, technology)
    if len(findings.problems) == known:
        check_price_levels(findings, field, technology, currency, power_unit)


def _check_limits(findings: Findings, technologies: Sequence[Technology]) -> bool:
    field = "technologies"
    return (
        findings.count(field, len(technologies), MAX_TECHNOLOGIES, "technologies")
        and findings.count(
            field,
            sum(map(count_candidates, technologies)),
            MAX_CANDIDATES,
            "options, free sizes and existing units",
        )
        and findings.count(
            field,
            sum(map(_count_values, technologies)),
            MAX_SERIES_VALUES,
            "values of series, counted once for each option, free size and existing unit",
        )
    )


def _count_values(technology: Technology) -> int:
    """Count before copying: every candidate carries its technology's series."""
    converter = technology.converter
    shared = [
        technology.renewable.availability,
        *converter.inputs.values(),
        *converter.outputs.values(),
    ]
    own = [
        series
        for _, unit in units_of("", technology)
        for series in (*unit.inputs.values(), *unit.outputs.values())
    ]
    points = sum(1 + len(point.relative_outputs) for point in converter.part_load)
    copied = sum(len(each.values) or 1 for each in shared) + points + len(converter.maintenance)
    return count_candidates(technology) * copied + sum(len(each.values) or 1 for each in own)
