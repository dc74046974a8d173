"""The warnings that come with a derivative, and when a point is worth a probe."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from ..errors import announce
from ..tape import Floats, Sites, Tape
from .probe import can_be_fragile, fragile_sites, meets_codipacks_convention, probed
from .validity import note_warnings

# A probe costs three replays. After these, only a test that is exactly on its edge calls for one.
FIRST_POINTS = 4
# After this many in vain, edges call for one only if they are in a new kind of statement.
MOST_IN_VAIN = 16
MOST_REMEMBERED = 1000
MOST_SEARCHED = 64

FRAGILE = (
    "{} goes another way at a slight change of the inputs{}, so the derivative may not be the"
    " model's: it is that of this one path. Move the point a little, leave an iteration to a solver"
    " of scipy.optimize, or give the step its own derivative with adtool.low_level_function."
)
KINKED = (
    "{} is exactly on a kink, so the Hessian may not be the model's. Move the point a little, or"
    " write that step without the kink, as r @ r for norm(r)**2."
)
CODIPACK = (
    "CoDiPack's own derivative may differ{}, as a convention decides it. At a tie of max or min,"
    " CoDiPack gives the second operand the slope 1, and adtool each 0.5. It gives sqrt and cbrt"
    " the slope 0 at 0, and pow of a negative base the slope 0 in the exponent; adtool gives"
    " infinity and NaN."
)


def users_line(sites: Sites, site: int) -> str:
    """As the subject of a sentence, with the outermost call if that is another."""
    at, outermost = sites[site], [*sites.stack(site), sites[site]][0]
    return at.quote() + f", called from {outermost}," * (at != outermost)


@dataclass
class Probes:
    """What the probes of one tape have found."""

    is_possible: bool
    recorded: list[int] | None = None
    points_seen: int = 0
    in_vain: int = 0
    harmless_shapes: int = 0
    by_point: dict[bytes, list[int]] = field(default_factory=dict)
    by_edges: dict[int, list[int]] = field(default_factory=dict)

    def at_recorded_point(self, tape: Tape) -> list[int]:
        if self.recorded is None:
            self.recorded = [note.site for note in probed(tape).notes if note.kind == "fragile"]
        return self.recorded

    def at_point(self, tape: Tape, point: Floats, edges: int | None) -> list[int]:
        if self.by_point and (sites := self.by_point.get(point.tobytes())):
            return sites
        self.points_seen += 1
        if edges is not None and self.points_seen > FIRST_POINTS:
            return self.on_edges(tape, point, edges)
        if (sites := fragile_sites(tape, point)) and len(self.by_point) < FIRST_POINTS:
            self.by_point[point.tobytes()] = sites
        return sites

    def on_edges(self, tape: Tape, point: Floats, edges: int) -> list[int]:
        """Some ties hold all around, like `x == x.max()`. Only a probe tells those apart."""
        if not edges or edges in self.by_edges:
            return self.by_edges.get(edges, [])
        if self.in_vain >= MOST_IN_VAIN and not edges >> 32 & ~self.harmless_shapes:
            return []
        sites = fragile_sites(tape, point)
        if len(self.by_edges) < MOST_REMEMBERED:
            self.by_edges[edges] = sites
        if not sites:
            self.in_vain += 1
            self.harmless_shapes |= edges >> 32
        return sites


_probes: WeakKeyDictionary[Tape, Probes] = WeakKeyDictionary()


def probes_of(tape: Tape) -> Probes:
    return _probes.get(tape) or _probes.setdefault(tape, Probes(can_be_fragile(tape)))


def doubtful_sites(tape: Tape, point: Floats | None, edges: int | None = None) -> list[int]:
    """Without a replay's `edges`, the point is probed in any case."""
    probes = probes_of(tape)
    if point is None:
        return probes.at_recorded_point(tape)
    return probes.at_point(tape, point, edges) if probes.is_possible else []


def described(template: str, tape: Tape, sites: list[int], *details: str) -> list[str]:
    return list(dict.fromkeys(template.format(users_line(tape.sites, s), *details) for s in sites))


def warn_of_doubts(tape: Tape, point: Floats | None, edges: int | None = None) -> list[str]:
    """Returns all warnings for a result, also those that `resolve_point` has given."""
    sites = doubtful_sites(tape, point, edges)
    earlier = note_warnings(tape) if tape.notes and point is not None else []
    if tape.notes and meets_codipacks_convention(tape, point):
        earlier += announce([CODIPACK.format(" here")])
    return earlier + announce(described(FRAGILE, tape, sites, "")) if sites else earlier


def warn_of_kinks(tape: Tape, sites: list[int]) -> list[str]:
    return announce(described(KINKED, tape, sites))


def warn_of_conventions(tape: Tape, points: Floats, gradients: Floats) -> list[str]:
    """Of a batch. A search costs a replay, so beyond the first points only infinity and NaN start
    one."""
    if tape.maker != "CoDiPack" or not gradients.size:
        return []
    is_odd = ~np.isfinite(gradients.reshape(len(points), -1)).all(1)
    rows = {*range(len(points))[:MOST_SEARCHED], *np.flatnonzero(is_odd)[:MOST_SEARCHED].tolist()}
    found = next((k for k in sorted(rows) if meets_codipacks_convention(tape, points[k])), None)
    return [] if found is None else announce([CODIPACK.format(f", first at point {found}")])


def warn_of_batch(tape: Tape, doubts: list[tuple[int, int]]) -> list[str]:
    """`doubts` has a point's number and a site for each."""
    points: dict[int, list[int]] = {}
    for point, site in doubts:
        points.setdefault(site, []).append(point)
    messages = []
    for site, numbers in points.items():
        more = f" and {len(numbers) - 5:,} more" * (len(numbers) > 5)
        which = f" of point{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{more}"
        messages += described(FRAGILE, tape, [site], which)
    return note_warnings(tape) + announce(messages)
