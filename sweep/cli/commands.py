"""The commands. Each imports what it needs when it runs, so that ``--help`` answers at once."""

import io
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import sweep
from sweep.cli.exits import reported
from sweep.cli.options import Debug, Folder, Replace, Settings, StudyFile, number_or_text, pairs
from sweep.errors import InputError, printable

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(asked: bool) -> None:
    """Print the version and exit, if ``--version`` was given."""
    if asked:
        print(f"energy-sweep {sweep.__version__}")
        raise typer.Exit


@app.callback()
def _common(
    context: typer.Context,
    debug: Debug = False,
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Plant economics and investment plans, over everything that you are unsure of.

    Start with: sweep example rooftop && sweep run rooftop.toml --out out
    """
    context.obj = debug
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console may lack a user's letters


@app.command()
def run(
    context: typer.Context,
    study: StudyFile,
    out: Annotated[
        str | None, Option(metavar="DIR", help="Folder or URL for the results; else only print.")
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Threads to use; by default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
    ] = None,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Delete what an earlier run wrote, and start afresh.")
    ] = False,
    settings: Settings = None,
    debug: Debug = False,
) -> None:
    """Run a study, resume it or extend it to more samples, and print its results in brief."""
    with reported(debug or context.obj, resumable=out is not None and not overwrite):
        from sweep.api.study import read_study

        checked = read_study(study, settings or ())
        result = sweep.run(
            checked, out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=True
        )
        print(result)
        if out is not None:
            print(printable(f"Results are in {out}"), file=sys.stderr)


@app.command()
def check(
    context: typer.Context, study: StudyFile, settings: Settings = None, debug: Debug = False
) -> None:
    """Validate a study, and print its number of cases and expected size on disk."""
    with reported(debug or context.obj):
        from sweep.api.study import prepared, read_study
        from sweep.engine.footprint import Footprint
        from sweep.results.display import headline
        from sweep.sizes import in_words

        checked = read_study(study, settings or ())
        job, manifest = prepared(checked)
        size = in_words(checked.expected_bytes)
        final_bytes = Footprint(*prepared(checked)).finished()
        if final_bytes < checked.expected_bytes / 2:
            size += f" while it runs, and {in_words(final_bytes)} in the end"
        lines = [
            f"{study} is valid.",
            headline(manifest),
            *job.model.overview,
            f"Outputs: {', '.join(checked.outputs)}",
            f"Expected size on disk: about {size}",
            *(f"Note: {note}" for note in manifest.notes),
            *dict.fromkeys(
                line
                for model in job.model.plain_models()
                for line in model.suggestion(job.layout.cases)
            ),
        ]
        print("\n".join(map(printable, lines)))


@app.command()
def example(
    context: typer.Context,
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The study to write.")] = None,
    debug: Debug = False,
) -> None:
    """List the shipped studies, or write one into the current folder."""
    with reported(debug or context.obj):
        from sweep.examples import descriptions, write_example

        if name is None:
            examples = descriptions()
            width = max(map(len, examples))
            for stem, description in examples.items():
                print(f"{stem:{width}}  {description}")
        else:
            files = write_example(name, Path())
            print(f"Wrote {', '.join(map(str, files))}.")
            print(f"Next: sweep run {files[0]} --out out/{files[0].stem}")


@app.command()
def series(
    context: typer.Context,
    file: Annotated[str, Argument(metavar="FILE", help="CSV, xlsx, Parquet or NetCDF.")],
    column: Annotated[str | None, Option(metavar="NAME", help="A header, or its start.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="A key as in a study, such as decimal=,"),
    ] = None,
    debug: Debug = False,
) -> None:
    """Show how a time series is read."""
    with reported(debug or context.obj):
        from sweep.readers.series.standalone import describe_series

        options: dict[str, Any] = {}
        for key, text in pairs(settings, "--set"):
            if key.startswith("where."):
                header = key.removeprefix("where.")
                options.setdefault("where", {}).setdefault(header, []).append(text)
            elif key == "where":
                raise InputError("--set where needs its column, as in --set where.Region=North.")
            else:
                options[key] = number_or_text(text)
        description = describe_series(file, **({"column": column} | options))
        if as_json:
            print(json.dumps(description))
            return
        for key, value in description.items():
            for item in value if isinstance(value, list) else [value]:
                print(printable(f"{key:14} {_shown(item)}"))


@app.command()
def report(
    context: typer.Context,
    folder: Folder,
    out: Annotated[str | None, Option(metavar="FILE", help="Default: DIR/report.html.")] = None,
    debug: Debug = False,
) -> None:
    """Write a result's report, one self-contained HTML page."""
    with reported(debug or context.obj):
        print(printable(f"Wrote {sweep.open_result(folder).report(out)}"))


@app.command()
def discover(
    context: typer.Context,
    folder: Folder,
    output: Annotated[
        str | None,
        Option(metavar="NAME", help="An output or a status; by default each bad outcome."),
    ] = None,
    above: Annotated[float | None, Option(metavar="X", help="Cases above this.")] = None,
    below: Annotated[float | None, Option(metavar="X", help="Cases below this.")] = None,
    debug: Debug = False,
) -> None:
    """Find the ranges of inputs in which something happens, such as a loss."""
    with reported(debug or context.obj):
        from sweep.results import discovery
        from sweep.results.outcomes import Event, bad_outcomes

        result = sweep.open_result(folder)
        if output is not None:
            events = [Event.asked(result, output, above, below)]
        elif above is None and below is None:
            events = list(bad_outcomes(result))
        else:
            events = []
        if not events:
            raise InputError(f"Say what to look for, as in --output {result.outputs[0]} --above 0.")
        for event in events:
            finding = discovery.discover(result, event)
            lines = [finding.sentence]
            if finding.rows:
                table = finding.frame().to_string(index=False, float_format="{:.4g}".format)
                lines += table.split("\n")
            lines += finding.notes
            print("\n".join(map(printable, lines)))


@app.command()
def export(
    context: typer.Context,
    folder: Folder,
    file: Annotated[str, Argument(metavar="FILE", help="Ends in .xlsx, .csv or .nc (NetCDF).")],
    table: Annotated[str, Option(metavar="NAME", help="cases, summary, plan, ...")] = "cases",
    columns: Annotated[str | None, Option(metavar="A,B", help="Only these columns.")] = None,
    where: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=VALUE", help="Only these rows; repeat it for more values."),
    ] = None,
    case: Annotated[
        int | None, Option(metavar="N", help="Add this case's cash flows, with live formulas.")
    ] = None,
    overwrite: Replace = False,
    debug: Debug = False,
) -> None:
    """Write a result as a workbook, CSV or NetCDF."""
    with reported(debug or context.obj):
        from sweep.results.stored import schema_of

        result = sweep.open_result(folder)
        fields = schema_of(result, table) if where else ()
        text_columns = {field.name for field in fields if field.type == "string"}
        filters: dict[str, list[Any]] = {}
        for name, text in pairs(where, "--where"):
            value = text if name in text_columns else number_or_text(text)
            filters.setdefault(name, []).append(value)
        names = [name.strip() for name in columns.split(",")] if columns else None
        rows = filters or None
        result.export(file, table, columns=names, where=rows, overwrite=overwrite, case=case)
        print(printable(f"Wrote {file}"))


@app.command()
def mps(
    context: typer.Context,
    study: StudyFile,
    file: Annotated[str, Argument(metavar="FILE", help="The MPS file to write.")],
    case: Annotated[int, Option(metavar="N", help="The case's number.")] = 0,
    overwrite: Replace = False,
    debug: Debug = False,
) -> None:
    """Write the LP of one case of a horizon study as MPS."""
    with reported(debug or context.obj):
        sweep.Study.from_file(study).write_mps(file, case=case, overwrite=overwrite)
        print(printable(f"Wrote {file}"))


@app.command()
def network(
    context: typer.Context,
    folder: Folder,
    file: Annotated[str, Argument(metavar="FILE", help="A .nc file or CSV folder to write.")],
    case: Annotated[int, Option(metavar="N", help="The case's number.")] = 0,
    original: Annotated[
        str | None, Option("--network", metavar="PATH", help="The original, if it has moved.")
    ] = None,
    solved: Annotated[
        bool, Option("--solved", help="Also write the case's inputs, dispatch and prices.")
    ] = False,
    overwrite: Replace = False,
    debug: Debug = False,
) -> None:
    """Write a copy of a study's PyPSA network, with one case's optimal capacities."""
    with reported(debug or context.obj):
        result = sweep.open_result(folder)
        result.write_network(file, case=case, network=original, overwrite=overwrite, solved=solved)
        if solved:
            print(printable(f"Wrote {file}, with the inputs, dispatch and prices of case {case}."))
        else:
            inputs = "Its inputs are the original's, without the study's scales or other changes."
            print(printable(f"Wrote {file}. {inputs}"))


@app.command("compile")
def compile_kernels(context: typer.Context, debug: Debug = False) -> None:
    """Compile the kernels for this machine, so that no first run waits for them."""
    with reported(debug or context.obj):
        from sweep.kernels.compiler import manifest

        try:
            manifest.compile_each(manifest.entries())
        except manifest.NotCompiledError as error:
            raise InputError(str(error)) from error
        print("The kernels are compiled.")


def _shown(value: object) -> str:
    """Return a value of a series' description as it is printed."""
    if value is None:
        return "-"
    return f"{value:.8g}" if isinstance(value, float) else str(value)
