"""Finds every fault of a study that the curves and catalog services cannot see."""

from hubplan.v1.planner_service_pb2 import ResolvedStudy
from hubplan_services.planner.checks.builds import check_builds
from hubplan_services.planner.checks.carriers import check_carriers
from hubplan_services.planner.checks.extras import check_extras
from hubplan_services.planner.checks.maintenance import check_maintenance
from hubplan_services.planner.checks.methods import check_methods
from hubplan_services.planner.checks.reliability import check_reliability
from hubplan_services.planner.checks.resolution import check_resolution
from hubplan_services.planner.checks.response import check_response
from hubplan_services.planner.checks.settings import check_settings, check_size
from hubplan_services.planner.checks.site import check_connections, check_demands
from hubplan_services.planner.checks.stacks import check_stacks
from hubplan_services.planner.checks.tariffs import check_tariffs
from hubplan_services.runtime.findings import Findings


def check_study(study: ResolvedStudy, *, complete: bool) -> Findings:
    """Unless the study must be `complete`, what needs an unresolved part of it is skipped."""
    findings = Findings()
    check_resolution(findings, study, complete=complete)
    if findings.problems:
        return findings
    check_settings(findings, study)
    check_size(findings, study)
    check_demands(findings, study)
    check_connections(findings, study)
    check_tariffs(findings, study)
    check_carriers(findings, study)
    check_builds(findings, study)
    check_extras(findings, study)
    check_maintenance(findings, study)
    check_response(findings, study)
    check_reliability(findings, study)
    check_stacks(findings, study)
    check_methods(findings, study)
    return findings
