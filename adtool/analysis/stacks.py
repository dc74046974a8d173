"""A tape's bytes by call stack."""

from dataclasses import dataclass

from ..tape import Tape
from .grouping import shape_costs
from .tally import Tally


@dataclass
class Frame:
    """A function as called from its parent, or at the tip one of its lines. Frame 0 is the tape."""

    parent: int
    name: str
    detail: str
    jacobian_bytes: int = 0
    """Its own, without its children's."""
    primal_bytes: int = 0
    is_library: bool = False


def frames_of(tape: Tape) -> list[Frame]:
    """Parents come before their children."""
    frames, indices = [Frame(0, "tape", "")], dict[tuple[int, str, str], int]()

    def child(parent: int, name: str, detail: str) -> int:
        if indices.setdefault((parent, name, detail), len(frames)) == len(frames):
            frames.append(Frame(parent, name, detail, is_library=tape.sites.own[site] != site))
        return indices[parent, name, detail]

    if len(tape.sites) == 1:
        for cost in shape_costs(tape, tape.layout):
            frames.append(Frame(0, str(cost.text), "", cost.jacobian_bytes, cost.primal_bytes))
        return frames
    tally, of_site = Tally.by_site(tape), [0]
    sizes = zip(tally.bytes().tolist(), tally.bytes("primal", tape.layout).tolist(), strict=True)
    for site, (jacobian, primal) in enumerate(sizes):
        at = tape.sites.innermost(site)
        if site:
            of_site.append(child(of_site[tape.sites.caller[site]], at.function, at.file))
        if jacobian:
            line = frames[
                child(of_site[site], f"{at.file.rpartition('/')[2]}:{at.line}", at.text.strip())
            ]
            line.jacobian_bytes += jacobian
            line.primal_bytes += primal
    return frames
