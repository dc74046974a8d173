"""Before and after preaccumulation, and advice on where it pays."""

from rich.console import Group, RenderableType
from rich.text import Text

from ..analysis.advice import PreaccResult, Size, Suggestion
from .terminal import AnnotatedTable, literal, plural, stacked, table

MAX_SUGGESTIONS = 12


def size_table(
    before: Size, after: Size, titles: tuple[str, str] = ("before", "after")
) -> RenderableType:
    result = table("", *(f">{title}" for title in titles), ">change")
    for name, old in before.items():
        change = f"{after[name] / old - 1:+.1%}" if old else ""
        result.add_row(
            name, f"{old:,}", f"{after[name]:,}", change, style="bold" * (name == "bytes")
        )
    return result


def preacc_report(result: PreaccResult, output: str) -> RenderableType:
    assert result.after is not None
    lines = [
        Text.assemble(
            literal(region.name, "bold"),
            f": {plural(region.count, 'region')} ",
            "collapsed" if region.outcome == "collapsed" else f"left alone ({region.outcome})",
        )
        for region in result.regions or []
    ]
    closing = Text.assemble(
        "Wrote ",
        literal(output, "bold"),
        ", a Jacobian tape, which is tied to the recorded point."
        " It agrees with the original in random directions.",
    )
    return stacked(
        size_table(result.before, result.after), Group(*lines) if lines else None, closing
    )


def suggestions_report(suggestions: list[Suggestion], total: int) -> RenderableType:
    if not suggestions:
        return Text("No function would shrink the tape. Automatic preaccumulation still may.")
    result = AnnotatedTable("function", "calls", "inputs", "outputs", "bytes saved", "of tape")
    for item in suggestions[:MAX_SUGGESTIONS]:
        result.add_row(
            item.function,
            *(
                f"{round(n, 1):,}"
                for n in (item.calls, item.inputs, item.outputs, item.bytes_saved)
            ),
            f"{item.bytes_saved / total:.1%}",
            detail=f"{item.file}:{item.line}",
        )
    hint = f"Inputs and outputs are per call. Try: --function {suggestions[0].function} -o FILE"
    return stacked(result, literal(hint, "dim"))
