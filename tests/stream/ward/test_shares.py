from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from wheezewatch.stream.ward.worker.shares import share_out

WORKERS = st.sampled_from("ABCDE")
HOLDERS = st.dictionaries(st.integers(0, 99).map(str), st.none() | WORKERS, max_size=40)
CAPACITIES = st.dictionaries(WORKERS, st.integers(1, 12))


def test_shares_follow_capacity():
    plan = share_out(dict.fromkeys(map(str, range(12)), "small"), {"small": 12, "large": 24})
    assert Counter(plan.values()) == {"small": 4, "large": 8}


def test_a_third_worker_gets_one_of_four_beds_and_the_rest_stay():
    holders = {"1": "A", "2": "A", "3": "B", "4": "B"}
    plan = share_out(holders, dict.fromkeys("ABC", 8))
    assert [worker for bed, worker in plan.items() if worker != holders[bed]] == ["C"]


@given(HOLDERS, CAPACITIES)
def test_every_bed_is_placed_while_there_is_room_and_nobody_is_overfull(holders, capacities):
    plan = share_out(holders, capacities)
    assert len(plan) == min(len(holders), sum(capacities.values()))
    assert all(count <= capacities[worker] for worker, count in Counter(plan.values()).items())


@given(HOLDERS, CAPACITIES)
def test_workers_agree_and_a_plan_once_carried_out_stands(holders, capacities):
    plan = share_out(holders, capacities)
    assert share_out(dict(reversed(holders.items())), dict(reversed(capacities.items()))) == plan
    assert share_out({bed: plan.get(bed) for bed in holders}, capacities) == plan
