"""`hubplan finance`."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import grpc

from hubplan import InvalidInputError, Problem
from hubplan._rpc import error_of_call, open_channel
from hubplan._scalars import UnexpectedValueError, read_number
from hubplan.v1.finance_service_pb2 import (
    ComputePresentValueFactorRequest,
    LeveliseCostRequest,
    ValueCashFlowsRequest,
)
from hubplan.v1.finance_service_pb2_grpc import FinanceServiceStub
from hubplan_services.cli import finance_report, interrupts, report
from hubplan_services.cli.failures import UsageError
from hubplan_services.cli.hosting import local_service
from hubplan_services.cli.project_file import ProjectFile

_DEADLINE_SECONDS = 60

_Request = TypeVar("_Request")
_Response = TypeVar("_Response")
if TYPE_CHECKING:  # gRPC's classes are generic only in its stubs.
    _Method = Callable[[FinanceServiceStub], grpc.UnaryUnaryMultiCallable[_Request, _Response]]


@dataclass(frozen=True)
class FinanceOptions:
    """The command's options; None where one is not given."""

    project: Path | None
    flows: str | None
    costs: str | None
    energies: str | None
    years: int | None
    discount_rate: float | None
    finance_rate: float | None
    reinvestment_rate: float | None
    inflation_rate: float | None


def run_finance(options: FinanceOptions, *, as_json: bool) -> None:
    """Answer the one question that the options ask."""
    given = [name for name, value in vars(options).items() if value is not None]
    for askers, others, answer in _QUESTIONS:
        if asker := next((name for name in askers if name in given), None):
            allowed = (*askers, *others)
            rest = ", ".join(_option(name) for name in allowed if name != asker)
            faults = [
                f"got {_option(name)} with {_option(asker)}; expected "
                + (f"only {rest} with it" if rest else "the file to hold every input")
                for name in given
                if name not in allowed
            ]
            if faults:
                raise UsageError("\n".join(faults))
            answer(options, as_json)
            return
    raise UsageError(
        "got nothing to value; expected --flows, --costs with --energies, --years or a PROJECT file"
    )


def _value_project(options: FinanceOptions, as_json: bool) -> None:
    assert options.project is not None
    file = ProjectFile(options.project)
    try:
        valuation = _call(lambda stub: stub.ValueProject, file.request)
    except InvalidInputError as error:
        raise InvalidInputError(file.all_problems(error.problems)) from None
    if file.problems:
        raise InvalidInputError(file.problems)
    valuation.warnings.extend(file.warnings())
    if as_json:
        print(report.as_json(valuation))
    else:
        finance_report.print_project(valuation, file.request.economics.discount_rate)


def _value_flows(options: FinanceOptions, as_json: bool) -> None:
    problems: list[Problem] = []
    request = ValueCashFlowsRequest(
        flows=_read_amounts("flows", options.flows, problems),
        discount_rate=options.discount_rate,
        finance_rate=options.finance_rate,
        reinvestment_rate=options.reinvestment_rate,
    )
    valuation = _ask(lambda stub: stub.ValueCashFlows, request, problems)
    if as_json:
        print(report.as_json(valuation))
    else:
        finance_report.print_valuation(valuation, request.discount_rate)


def _levelise(options: FinanceOptions, as_json: bool) -> None:
    problems: list[Problem] = []
    request = LeveliseCostRequest(
        costs=_read_amounts("costs", options.costs, problems),
        energies=_read_amounts("energies", options.energies, problems),
        discount_rate=options.discount_rate,
    )
    levelised = _ask(lambda stub: stub.LeveliseCost, request, problems)
    if as_json:
        print(report.as_json(levelised))
    else:
        finance_report.print_levelised_cost(levelised, request.discount_rate)


def _compute_factor(options: FinanceOptions, as_json: bool) -> None:
    request = ComputePresentValueFactorRequest(
        discount_rate=options.discount_rate,
        inflation_rate=options.inflation_rate or 0,
        years=options.years or 0,
    )
    factor = _ask(lambda stub: stub.ComputePresentValueFactor, request, [])
    if as_json:
        print(report.as_json(factor))
    else:
        finance_report.print_factor(factor.present_value_factor, request)


# The options that ask a question, the others that it takes, and what answers it.
_QUESTIONS = (
    (("project",), (), _value_project),
    (("flows",), ("discount_rate", "finance_rate", "reinvestment_rate"), _value_flows),
    (("costs", "energies"), ("discount_rate",), _levelise),
    (("years", "inflation_rate"), ("discount_rate",), _compute_factor),
)


def _option(field: str) -> str:
    return "PROJECT" if field == "project" else f"--{field.replace('_', '-')}"


def _read_amounts(field: str, text: str | None, problems: list[Problem]) -> list[float]:
    """Read a list, with 0 standing in for a bad amount so that the other checks are still made."""
    amounts = []
    for index, part in enumerate(text.split(",") if text and text.strip() else []):
        try:
            # "-1,000,600" is far likelier to be a thousands separator than an amount of 000.
            if re.fullmatch("0[0-9]{2}([.][0-9]*)?", part):
                raise UnexpectedValueError(f"{field} with no thousands separator")
            amounts.append(read_number(part))
        except UnexpectedValueError as expected:
            amounts.append(0)
            problems.append(Problem(f"--{field}[{index}]", f"got {part!r}; expected {expected}"))
    return amounts


def _ask(
    method: "_Method[_Request, _Response]", request: _Request, problems: list[Problem]
) -> _Response:
    """Call with a request made of options. Raises the known `problems` with the service's own."""
    try:
        response = _call(method, request)
    except InvalidInputError as error:
        found = [Problem(_option(each.field), each.description) for each in error.problems]
        raise InvalidInputError([*problems, *found]) from None
    if problems:
        raise InvalidInputError(problems)
    return response


def _call(method: "_Method[_Request, _Response]", request: _Request) -> _Response:
    with (
        interrupts.protected(local_service("finance")) as address,
        open_channel(address) as channel,
    ):
        try:
            return method(FinanceServiceStub(channel))(request, timeout=_DEADLINE_SECONDS)
        except grpc.RpcError as error:
            raise error_of_call(error, address) from None
