from dataclasses import replace

from petrisim import parse
from petrisim.simulation.sampling.job import Job
from petrisim.simulation.sampling.sampler import Sampler


def test_a_statistic_is_exact_only_until_a_block_has_a_conflict():
    net = parse(
        "mission 10\nplace A = 1, B, C, D\n"
        "transition first: A -> B drc 1\ntransition second: B -> C drc 1\ntransition seldom: -> D exp 1e-12\n"
        "measure fixed = average(#C), random = average(#D)"
    )
    sampler = Sampler(Job(net, seed=1))
    moments = sampler.run_block(0, 1)

    def exact(had_conflicts):
        found = sampler.estimator.measures(replace(moments, had_conflicts=had_conflicts), 0.95)
        return [name for name, estimate in found.items() if estimate.low == estimate.high]

    assert [exact(False), exact(True), exact(False)] == [["fixed"], [], ["fixed"]]
