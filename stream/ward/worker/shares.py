"""Which worker should hold which bed. Every worker computes this, and does its own part of it."""

from collections.abc import Mapping


def share_out(holders: Mapping[str, str | None], capacities: Mapping[str, int]) -> dict[str, str]:
    """Beds in proportion to capacity and never beyond it, with as few moves as that takes.

    `holders` has each bed's present worker, and `capacities` the workers that are alive. Beds for which
    there is no room are left out.

    >>> share_out({"a": "old", "b": "old", "c": "dead"}, {"old": 4, "new": 8})
    {'a': 'old', 'c': 'new', 'b': 'new'}
    """
    held: dict[str, list[str]] = {worker: [] for worker in sorted(capacities)}
    waiting: list[str] = []
    for bed, holder in sorted(holders.items()):
        has_room = holder in held and len(held[holder]) < capacities[holder]
        (held[holder] if holder and has_room else waiting).append(bed)

    def load(worker: str) -> float:
        return len(held[worker]) / capacities[worker]

    def load_with_another(worker: str) -> float:
        return (len(held[worker]) + 1) / capacities[worker]

    while held and load_with_another(taker := min(held, key=load_with_another)) <= 1:
        if waiting:
            held[taker].append(waiting.pop(0))
        elif load(giver := max(held, key=load)) > load_with_another(taker):
            held[taker].append(held[giver].pop())
        else:
            break
    return {bed: worker for worker in capacities for bed in held[worker]}
