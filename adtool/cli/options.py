"""The arguments that commands share, and how their values are read."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from .failures import running_model

if TYPE_CHECKING:
    from ..tape import Tape, Variable

Decorator = Callable[[Any], Any]


def load_plugins(ctx: click.Context, option: click.Parameter, names: tuple[str, ...]) -> None:
    for name in () if ctx.resilient_parsing else names:
        from ..recording.target import imported

        with running_model():
            ctx.with_resource(imported(name))


plugin_option = click.option(
    "--plugin",
    multiple=True,
    metavar="MODULE",
    expose_value=False,
    callback=load_plugins,
    help="A module or .py file that defines the tape's low-level functions.",
)


def kept_option(key: str, *names: str, **options: Any) -> Decorator:
    """Its value goes to a dict in the context, and not to the command."""

    def remember(ctx: click.Context, option: click.Parameter, value: Any) -> None:
        ctx.meta.setdefault(key, {})[option.name] = value

    return click.option(*names, expose_value=False, callback=remember, **options)


LOAD_OPTIONS, GIVEN = "adtool.load", "adtool.model"
load_option = partial(kept_option, LOAD_OPTIONS)
format_option = load_option(
    "--format",
    type=click.Choice(["codipack-jacobian", "codipack2-primal", "codipack3-primal"]),
    metavar="LAYOUT",
    help="For a CoDiPack file that fits several: codipack-jacobian, codipack2-primal or"
    " codipack3-primal.",
)
unlisted_option = load_option(
    "--unlisted-as-constants",
    is_flag=True,
    help="Replay a CoDiPack tape although it reads values that it neither lists nor computes.",
)


MEMORY_HELP = "What a pass over the tape may take, as in 2GB. A longer tape goes in stretches."
memory_option = load_option("--memory", metavar="SIZE", help=MEMORY_HELP)
uncompressed_option = click.option("--uncompressed", is_flag=True, help="Write plain columns.")


trust_option = load_option(
    "--trust",
    is_flag=True,
    help="Open a CasADi file, although its loader may run compiled code that the file names.",
)
fold_option = click.option(
    "--fold/--no-fold",
    default=None,
    help="Count a library's work as that of the line that called it.  [default: but for --json]",
)
names_option = click.option(
    "--names/--no-names",
    default=None,
    help="Call values as the model does.  [default: but for --json]",
)


def switched(flag: bool | None, as_json: bool) -> bool:
    return not as_json if flag is None else flag


def loading_options(command: Any) -> Any:
    return plugin_option(memory_option(format_option(unlisted_option(trust_option(command)))))


def tape_argument(command: Any) -> Any:
    return click.argument("tape_file", metavar="TAPE", type=click.Path())(loading_options(command))


def open_tape(path: str, *, lazily: bool = False) -> "Tape":
    from ..formats.files import load_lazily

    tape = load_lazily(path, **click.get_current_context().meta.get(LOAD_OPTIONS, {}))
    return tape if lazily else tape.decoded_if_short()


json_option = click.option("--json", "as_json", is_flag=True, help="Print all of it, as JSON.")
at_option = click.option(
    "--at",
    multiple=True,
    metavar="POINT",
    help="x=2.5, x=1,2,3, x[3]=1, x=FILE or FILE. Inputs left out keep their recorded values.",
)


def seed_option(meaning: str) -> Decorator:
    return click.option(
        "--seed",
        multiple=True,
        metavar="SEED",
        help=f"{meaning}, written like a POINT. Entries left out are 0.",
    )


def read_values(
    specifications: Sequence[str],
    variables: Mapping[str, "Variable"],
    constants: Sequence[str] = (),
) -> dict[str, Any] | None:
    if not specifications:
        return None
    from ..formats.tables.points import PointReader
    from ..tape.variables import shapes_of

    return PointReader(shapes_of(variables), constants).read(specifications)


def read_at(specifications: Sequence[str], tape: "Tape") -> dict[str, Any] | None:
    """A file of parameters may have the tape's constants too."""
    constants = [*json.loads(tape.constants), *tape.omitted_constants]
    return read_values(specifications, tape.inputs, constants)


def open_at(path: str, specifications: Sequence[str]) -> "Tape":
    """As if it had been recorded at that point."""
    from ..rewrite.conversion import moved

    tape = open_tape(path)
    return moved(tape, at) if (at := read_at(specifications, tape)) else tape
