"""The `adtool` command. Each module parses one command, calls the API and prints a report."""

import click

from .. import __version__
from .check import check
from .convert import convert
from .diff import diff
from .failures import ReportingGroup
from .forward import forward
from .graph import graph
from .hessian import hessian
from .jacobian import jacobian
from .preacc import preacc
from .primal import primal
from .record import record
from .report import report
from .reverse import reverse
from .sensitivity import sensitivity
from .show import show
from .stats import stats


@click.group(
    cls=ReportingGroup,
    commands=[
        record,
        primal,
        forward,
        reverse,
        jacobian,
        hessian,
        sensitivity,
        stats,
        preacc,
        convert,
        show,
        graph,
        check,
        diff,
        report,
    ],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="adtool")
def main() -> None:
    """Record, replay, measure and shrink algorithmic differentiation tapes.

    \b
    Example:
      adtool record model.py:f --at x=1,2,3 -o f.tape
      adtool reverse f.tape
    """
