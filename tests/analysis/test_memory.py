import math

import pytest

import adtool
from benchmarks.workloads import burgers, euler
from sample_tapes import area, lorenz
from tests.support import every_kind, line_of

AREA_POINT = {"edge": [1.0, 0.2], "element": [0.3, 1.1], "point": [0.1, -0.4]}
WORKLOADS = {
    "area": (area.area, AREA_POINT, {}, (5, 12, 1, 169, 161)),
    "euler": (euler.residual, euler.point(), {}, (31_200, 137_600, 26_400, 1_807_200, 1_416_800)),
    "lorenz": (lorenz.lorenz, lorenz.point(), {"steps": 10}, (61, 286, 60, 3_737, 2_905)),
}


def figures(stats):
    costs = [stats.strategies[strategy].reuse.bytes for strategy in ("jacobian", "primal")]
    return stats.statements, stats.arguments.active, stats.arguments.constant, *costs


@every_kind
@pytest.mark.parametrize("name", WORKLOADS)
def test_workloads(name, kind):
    *call, expected = WORKLOADS[name]
    assert figures(adtool.stats(adtool.record(*call, **kind))) == expected


@pytest.mark.slow
def test_burgers_agrees_with_codipack_and_its_file_is_within_the_model(tmp_path):
    adtool.save(adtool.record(burgers.burgers, burgers.point()), tmp_path / "burgers.tape")
    tape = adtool.load(tmp_path / "burgers.tape")
    stats, result = adtool.stats(tape), adtool.reverse(tape)
    assert figures(stats) == (2_891_201, 13_495_600, 2_881_202, 176_403_205, 137_747_237)
    assert stats.file_bytes <= stats.strategies.primal.linear.bytes
    assert result.outputs["y"] == pytest.approx(143.642441351136, rel=1e-14)
    assert result.gradient["u"][101] == pytest.approx(0.00459688673431309, rel=1e-13)


def test_four_arguments_cost_53_against_37_bytes():
    tape = adtool.record(lambda x: x[0] * x[1] + x[2] * x[3], {"x": [1, 2, 3, 4]})
    costs = adtool.stats(tape).strategies
    assert (costs.jacobian.reuse.bytes, costs["primal"]["reuse"]["bytes"]) == (53, 37)
    assert (costs.jacobian.linear.bytes, costs.primal.linear.bytes) == (5 + 48, 45 + 16)
    assert (costs.jacobian.linear.vector_bytes, costs.primal.reuse.vector_bytes) == (8 * 5, 16 * 4)
    newer = adtool.stats(tape, layout="codipack3").strategies
    assert (newer.primal.reuse.bytes, newer.primal.linear.bytes, newer.jacobian) == (
        39,
        71,
        costs.jacobian,
    )


def test_reused_identifiers_follow_the_values_alive():
    tape = adtool.record(lorenz.lorenz, lorenz.point(), {"steps": 500}, identifiers="reuse")
    assert tape.identifier_count == 9  # 3 parameters, the state and the midpoint


def test_sites_add_up():
    tape = adtool.record(euler.residual, euler.point(3))
    by_line, by_function = (adtool.stats(tape, by=by) for by in ("line", "function"))
    for stats in (by_line, by_function):
        assert sum(site.primal_bytes for site in stats.sites) == stats.strategies.primal.reuse.bytes
    assert [site.function for site in by_function.sites] == ["roe_flux", "primitive", "residual"]
    assert by_function.sites[0].line == line_of(euler.roe_flux, "def")
    [site] = [site for site in by_line.sites if site.text == "r = w * rl"]
    assert (site.statements, site.jacobian_bytes) == (18, 18 * 29)


def test_a_tape_without_statements():
    stats = adtool.stats(adtool.record(lambda x: x, {"x": 1}), by="line")
    assert (stats.strategies.primal.reuse.bytes_per_statement, stats.sites) == (None, [])


def test_checkpointing_is_the_best_of_all_binomial_schemes():
    stats = adtool.stats(adtool.record(burgers.burgers_numpy, burgers.point(10), {"steps": 200}))
    assert stats.live_state.bytes == stats.strategies.jacobian.reuse.vector_bytes
    assert [scheme.extra_sweeps for scheme in stats.checkpointing] == [1, 2, 3] * 2
    for scheme in stats.checkpointing:
        tape, sweeps = stats.strategies[scheme.strategy].reuse.bytes, scheme.extra_sweeps
        sizes = [
            c * stats.live_state.bytes + tape / math.comb(c + sweeps, c) for c in range(1, 500)
        ]
        assert scheme.bytes == math.ceil(min(sizes)) == math.ceil(sizes[scheme.checkpoints - 1])
