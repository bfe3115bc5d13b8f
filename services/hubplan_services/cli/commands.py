"""The commands and their options. Each imports its work when called, so that --help is quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from hubplan_services.cli import catalog_commands, interrupts, key_commands, study_commands
from hubplan_services.cli.curve_command import curve
from hubplan_services.cli.failures import reported
from hubplan_services.cli.maintenance_commands import erase, expire, migrate
from hubplan_services.runtime.limits import MAX_YEARS
from hubplan_services.runtime.loading import loading

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyArgument = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file, in YAML or JSON.")
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print the result as JSON, alone on standard output.")
]
ServerOption = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="The gateway. Default: HUBPLAN_SERVER. With neither, or with '', work locally.",
    ),
]
TimeLimitOption = Annotated[
    float | None, typer.Option(metavar="SECONDS", help="Replace each study's solve.time_limit.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hubplan {version('hubplan')}")
        raise typer.Exit


@app.callback()
def root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan energy plant on every hour of every year, prove the plan, and value it."""


@app.command()
def run(
    study: StudyArgument,
    as_json: JsonOption = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the report, the workbook and the tables here."),
    ] = None,
    server: ServerOption = None,
    time_limit: TimeLimitOption = None,
    sensitivity: Annotated[
        Literal["quick", "full"] | None,
        typer.Option(help="Vary the assumptions: keep the design, or plan each case again."),
    ] = None,
) -> None:
    """Plan a study: what to build, what it costs and what it saves.

    Exit status: 0 with a result, 2 for bad input, 3 where no plan can serve the demand, 1 for any
    other failure, 130 after Ctrl-C.
    """
    with reported(str(study)):
        with interrupts.deferred(), loading():
            from hubplan_services.cli.studies import run_study
        run_study(
            study,
            as_json=as_json,
            out=out,
            server=server,
            time_limit=time_limit,
            sensitivity=sensitivity,
        )


@app.command()
def compare(
    studies: Annotated[
        list[Path],
        typer.Argument(
            metavar="STUDY STUDY...",
            help="Study files, or result.json files that `run --out` wrote.",
        ),
    ],
    as_json: JsonOption = False,
    server: ServerOption = None,
    time_limit: TimeLimitOption = None,
) -> None:
    """Set studies side by side, each against the first.

    Exit status: as for run. It is 3 only where none of the studies has a feasible plan.
    """
    with reported("the studies"):
        with interrupts.deferred(), loading():
            from hubplan_services.cli.comparing import compare_studies
        compare_studies(studies, as_json=as_json, server=server, time_limit=time_limit)


@app.command()
def validate(study: StudyArgument, server: ServerOption = None) -> None:
    """List every problem of a study, without solving it."""
    with reported(str(study)):
        with interrupts.deferred(), loading():
            from hubplan_services.cli.studies import validate_study
        validate_study(study, server=server)


@app.command()
def tariff(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="JSON from the Utility Rate Database.")
    ],
    label: Annotated[
        str, typer.Option("--label", metavar="LABEL", help="Which tariff, if there are several.")
    ] = "",
    power_unit: Annotated[
        str, typer.Option(metavar="UNIT", help="kW or MW: the unit to convert rates to.")
    ] = "kW",
    as_yaml: Annotated[
        bool, typer.Option("--yaml", help="Print the terms as a connection of a study.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Say what a tariff file charges, and what in it is not modelled."""
    with reported(str(file)):
        with interrupts.deferred():
            from hubplan_services.cli.tariffs import show_tariff
        show_tariff(file, label=label, power_unit=power_unit, as_yaml=as_yaml, as_json=as_json)


app.command()(curve)


@app.command()
def finance(
    project: Annotated[
        Path | None,
        typer.Argument(metavar="PROJECT", help="A project file, for a pro forma."),
    ] = None,
    *,
    flows: Annotated[
        str | None,
        typer.Option(
            metavar="A,B,...",
            help="Money a year apart, the first at time zero; money in is positive.",
        ),
    ] = None,
    discount_rate: Annotated[
        float | None, typer.Option(metavar="RATE", help="A share a year: 0.08 is 8%.")
    ] = None,
    finance_rate: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="What the MIRR's outlays cost. Default: discount rate."),
    ] = None,
    reinvestment_rate: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="What the MIRR's receipts earn. Default: discount rate."),
    ] = None,
    costs: Annotated[
        str | None,
        typer.Option(metavar="A,B,...", help="Yearly costs from time zero, for a levelised cost."),
    ] = None,
    energies: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The energy at the time of each cost.")
    ] = None,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=MAX_YEARS, help="Years of a present value factor."),
    ] = None,
    inflation_rate: Annotated[
        float | None, typer.Option(metavar="RATE", help="The factor's inflation. Default: 0.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Value cash flows or a project, without a study.

    \b
    NPV, IRR, MIRR and payback:
      hubplan finance --flows=-100,60,60 --discount-rate 0.08
    Levelised cost:
      hubplan finance --costs=100,10,10 --energies=0,500,500 --discount-rate 0.08
    Cumulative present value factor:
      hubplan finance --years 15 --inflation-rate 0.05 --discount-rate 0.08
    Pro forma, with tax and a loan:
      hubplan finance project.yaml
    """
    with reported(str(project or "the options")):
        with interrupts.deferred():
            from hubplan_services.cli.cash_flows import FinanceOptions, run_finance
        options = FinanceOptions(
            project=project,
            flows=flows,
            costs=costs,
            energies=energies,
            years=years,
            discount_rate=discount_rate,
            finance_rate=finance_rate,
            reinvestment_rate=reinvestment_rate,
            inflation_rate=inflation_rate,
        )
        run_finance(options, as_json=as_json)


app.add_typer(study_commands.app, name="studies")
app.add_typer(catalog_commands.app, name="catalog")
app.add_typer(key_commands.app, name="keys")


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="Where to write it.")] = Path(
        "study.yaml"
    ),
) -> None:
    """Write a commented starter study, which runs as it stands. It never overwrites."""
    with reported(str(file)):
        from hubplan_services.cli.starter import write_starter

        write_starter(file)


@app.command()
def serve(
    service: Annotated[
        str | None,
        typer.Argument(
            metavar="[SERVICE]",
            help="curves, catalog, planner, finance or gateway. Default: all five.",
        ),
    ] = None,
    host: Annotated[
        str | None, typer.Option("--host", metavar="HOST", help="The address to listen on.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option("--port", metavar="PORT", min=0, max=65535, help="The port for gRPC."),
    ] = None,
    metrics_port: Annotated[
        int | None,
        typer.Option(metavar="PORT", min=0, max=65535, help="The port for Prometheus metrics."),
    ] = None,
    database_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Where studies and catalogs are kept.")
    ] = None,
) -> None:
    """Run the services, or one of them, until stopped."""
    with reported("the settings"):
        with interrupts.deferred():
            from hubplan_services.cli import hosting
        hosting.serve(
            service, host=host, port=port, metrics_port=metrics_port, database_url=database_url
        )


app.command()(migrate)
app.command()(expire)
app.command()(erase)
