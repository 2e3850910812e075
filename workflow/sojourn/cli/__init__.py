"""The command line. The numerical libraries are imported by the commands that need them, which `run` may not."""

import gc
import io
import json
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from sojourn.cli.audits import print_audit, print_changes
from sojourn.cli.progress import progress_bar
from sojourn.cli.summaries import print_checked, print_paths, print_verdicts
from sojourn.errors import FAILED, INPUT_WRONG, InputError, RunError
from sojourn.pipeline.execution.worker import ONE_THREAD, collect_garbage_seldom
from sojourn.pipeline.planning.prepare import find_specs
from sojourn.pipeline.run import run_specs
from sojourn.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
Specs = Annotated[list[Path], typer.Argument(metavar="SPEC_OR_FOLDER...", help="Spec files, or folders of them.")]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"sojourn {__version__}")
        raise typer.Exit


@app.callback()
def _sojourn(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Test which assumptions your maintenance records support, fit the models that follow, and report."""


@app.command()
def run(
    context: typer.Context,
    specs: Specs,
    out: Annotated[Path, typer.Option(help="Each analysis gets a folder in this one.")] = Path("results"),
    cores: Annotated[int | None, typer.Option(min=1, help="Jobs at once. By default one a core, up to 8.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="List the jobs that would run.")] = False,
    as_of: Annotated[str | None, typer.Option(metavar="DATE", help="Analyse the log as it stood then.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only problems and alerts.")] = False,
    profile: Annotated[str, typer.Option(help="slurm, or the folder of a Snakemake profile.")] = "default",
    watch: Annotated[bool, typer.Option("--watch", help="Run again whenever a spec or its files are saved.")] = False,
    opens: Annotated[bool, typer.Option("--open", help="Open the report in a browser.")] = False,
) -> None:
    """Validate, then bring every output up to date. Arguments after -- go to Snakemake."""
    arguments = ["--dry-run", *context.obj] if dry_run else context.obj
    if watch:
        from sojourn.cli.watching import keep_running

        if arguments or profile != "default":
            raise InputError(
                "--watch runs the jobs on this machine, without Snakemake. "
                "Leave out --dry-run, --profile and any arguments after --."
            )
        keep_running(specs, out, cores, as_of, quiet=quiet, opens=opens)
        return
    with progress_bar(shown=not (quiet or arguments)) as progress:
        done = run_specs(specs, out, cores, as_of=as_of, profile=profile, arguments=arguments, progress=progress)
    for finished in () if quiet else done.finished:
        print_verdicts(finished)
        print_paths(finished.outputs)
    if done.index and not quiet:
        print(done.index)
    sys.stdout.flush()
    for line in done.troubles():
        print(line, file=sys.stderr)
    if opens:
        from sojourn.cli.opening import open_in_browser, page_to_open

        open_in_browser(page_to_open(done, several=len(done.plans) + len(done.refused) > 1))
    raise typer.Exit(done.status)


@app.command()
def check(specs: Specs) -> None:
    """Validate specs against their data, and print what would be analysed."""
    from sojourn.pipeline.validation import against_data

    problems = []
    for spec in find_specs(specs):
        try:
            print_checked(spec, against_data.check(spec))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)


@app.command()
def init(
    data: Annotated[Path | None, typer.Argument(metavar="[DATA]", help="A log. Without one, an example.")] = None,
    register: Annotated[Path | None, typer.Argument(metavar="[REGISTER]", help="A list of all the units.")] = None,
    spec: Annotated[Path | None, typer.Option(help="The file to write. By default named after the data.")] = None,
    ask: Annotated[bool, typer.Option("--ask", help="Ask about each close call, at the keyboard.")] = False,
) -> None:
    """Draft a commented spec from a data file. Nothing is overwritten."""
    from sojourn.cli.questions import at_the_keyboard
    from sojourn.drafting.init import start

    for line in start(data, spec, register, at_the_keyboard if ask else None):
        print(line)


@app.command()
def schema() -> None:
    """Print the spec's JSON Schema, for editors."""
    from sojourn.spec.analysis import json_schema
    from sojourn.steps.catalogue import catalogue

    print(json.dumps(json_schema(catalogue()), indent=2))


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(metavar="RESULT_FOLDER")],
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if it verifies only in part.")] = False,
) -> None:
    """Check a result folder's hashes, recompute it from its snapshot, and compare."""
    raise typer.Exit(print_audit(folder, strict=strict))


@app.command()
def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD")],
    new: Annotated[Path, typer.Argument(metavar="NEW")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every estimate that moved.")] = False,
) -> None:
    """Say what changed between two result folders."""
    print_changes(old, new, as_json=as_json)


def main() -> None:
    collect_garbage_seldom()
    # Before numpy is loaded, so that the sums of `verify` come out as the jobs' did.
    os.environ.update(ONE_THREAD)
    # Otherwise pydantic looks through every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    # A console or a pipe may have an encoding, such as cp1252, that lacks some of the user's letters.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    own = sys.argv[1:]
    split = own.index("--") if own[:1] == ["run"] and "--" in own else len(own)
    try:
        app(own[:split], prog_name="sojourn", obj=own[split + 1 :])
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(INPUT_WRONG if isinstance(error, InputError) else FAILED)
    finally:
        # Python then ends without looking through every object for cycles.
        gc.freeze()
