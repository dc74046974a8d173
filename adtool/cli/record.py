from typing import Any

import click

from .destinations import check_name, check_output, output_option
from .failures import running_model
from .models import opened_model, passive_arguments, passive_options, reader_for
from .options import MEMORY_HELP, json_option, plugin_option, uncompressed_option
from .output import present_written


@click.command()
@click.argument("target")
@click.option(
    "--at",
    multiple=True,
    required=True,
    metavar="POINT",
    help="An active argument: x=2.5, x=1,2,3, 'A=[[1,2],[3,4]]', p.span=9, x=FILE, FILE,"
    " or x alone for its default.",
)
@passive_options
@output_option("The tape file to write.", required=True)
@click.option(
    "--strategy",
    type=click.Choice(["primal", "jacobian"]),
    default="primal",
    show_default=True,
    help="Keep the operations, to replay at new points, or only the partials.",
)
@click.option(
    "--identifiers",
    type=click.Choice(["linear", "reuse"]),
    default="linear",
    show_default=True,
    help="One per assignment, or recycled for a small adjoint vector.",
)
@click.option("--no-source", is_flag=True, help="Leave the text of the source lines out.")
@click.option(
    "--no-rebind", is_flag=True, help="Leave the functions of math and NumPy as they are."
)
@click.option(
    "--verify",
    is_flag=True,
    help="Also run the function on plain values, and fail if the tape disagrees with it.",
)
@click.option("--memory", metavar="SIZE", help=MEMORY_HELP)
@uncompressed_option
@plugin_option
@json_option
def record(
    target: str,
    at: tuple[str, ...],
    output: str,
    force: bool,
    strategy: Any,
    identifiers: Any,
    no_source: bool,
    no_rebind: bool,
    verify: bool,
    memory: str | None,
    uncompressed: bool,
    as_json: bool,
) -> None:
    """Run a Python function and write its tape.

    TARGET is path/to/model.py:function or package.module:function. A method may
    be named as object.method or Class.method.

    \b
    Example:
      adtool record model.py:f --at x=1,2,3 --const steps=10 -o f.tape
    """
    from ..recording.arguments.flat import FlatArguments
    from ..recording.record import Job
    from ..recording.target import source_file
    from ..reports.progress import progress_bar

    check_output(output, [target, *at], force)
    check_name(output, "adtool")
    model = opened_model(target)
    with running_model(), progress_bar("Recording", "statements") as bar:
        check_output(output, [source_file(model)], force)
        point, constants = reader_for(model, takes_defaults=True).read(at), passive_arguments(model)
        named = {text.partition("=")[0].strip() for text in at}
        arguments = FlatArguments.of_files(model, point, constants, named)
        options = {"strategy": strategy, "identifiers": identifiers, "memory": memory}
        options |= {"source": not no_source, "rebind": not no_rebind, "progress": bar}
        tape = Job(model, arguments, options, verify=verify).run(output, uncompressed)
    present_written(tape, output, as_json)
