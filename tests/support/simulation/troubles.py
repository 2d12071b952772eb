"""What goes wrong, and what the staff do. Each begins when called, and gives what ends it, if anything."""

from support.simulation.bedside import NOBODY
from wheezewatch.stream.findings import Schedule

NIGHT = Schedule(on="19:00", off="07:00", zone="UTC")
MAX_JUMP_S = 10 * 86_400


def _count(faults, name):
    faults[name] = faults.get(name, 0) + 1

    def end():
        faults[name] -= 1

    return end


def _of_monitor(name):
    return lambda world, _: _count(world.faults, name)


def _of_sender(name):
    return lambda world, bed: _count(world.random.choice(bed.senders).faults, name)


def _restart_sender(world, bed):
    world.random.choice(bed.senders).position = 0.0
    world.sickbed.interrupt()


def _drift(world, bed):
    world.random.choice(bed.senders).speed = 1 + world.random.uniform(-5e-3, 5e-3)


def _double(world, bed):
    """Under the stream's own name, with a count of samples that is new, ahead or the very same."""
    first = bed.senders[0]
    position = world.random.choice([0.0, first.position, first.position + 1e6])
    bed.twins.append(twin := type(first)(bed.name, first.stream, position=position))
    return lambda: bed.twins.remove(twin)


def _jump(world, _):
    jump_s = world.random.choice([-1, 1]) * world.spread(6, MAX_JUMP_S)
    world.move_clock(jump_s)
    return lambda: world.move_clock(-jump_s)


def _move(world, _):
    world.faults["worker moves"] = 1
    world.sickbed.interrupt()


def _wheeze(_, bed):
    bed.wheezing += 1

    def end():
        bed.wheezing -= 1

    return end


def _admit(world, bed):
    if world.lists(bed, or_empty=True):
        bed.patient, bed.off_by_hand, bed.scheduled = next(world.patients), False, False
        world.act(lambda actions: actions.start_period(bed.name, str(bed.patient), "nurse"))


def _discharge(world, bed):
    if world.lists(bed):
        bed.patient = NOBODY
        world.act(lambda actions: actions.discharge(bed.name, "nurse"))
    return lambda: _admit(world, bed)


def _switch(world, bed, on=False):
    if world.lists(bed):
        bed.off_by_hand = not on
        world.act(lambda actions: actions.switch(bed.name, on, "nurse"))
    return None if on else lambda: _switch(world, bed, on=True)


def _schedule(world, bed):
    if world.lists(bed):
        bed.scheduled = True
        world.act(lambda actions: actions.set_schedule(bed.name, NIGHT, "nurse"))


def _standby(world, bed):
    if world.lists(bed):
        world.act(lambda actions: actions.standby(bed.name, world.spread(5, 3600), "nurse"))


def _acknowledge(world, _):
    for alert in world.service.open_alerts() if world.service else ():
        world.act(lambda actions, alert=alert: actions.acknowledge(alert.id, "nurse"))


_DISK = ("disk full", "disk unreadable", "disk lies", "disk hangs")
_OTHERS = ("analysis hangs", "analysis fails", "analysis slow", "outlet fails", "outlet refuses")
FAULTS = {
    **{name: _of_monitor(name) for name in (*_DISK, *_OTHERS)},
    **{name: _of_sender(name) for name in ("sender stops", "sender sticks")},
    "sender restarts": _restart_sender,
    "sender drifts": _drift,
    "sender doubles": _double,
    "clock jumps": _jump,
    "worker moves": _move,
    "sleep": lambda world, _: world.sleep(world.spread(3, 3600)),
    "kill": lambda world, _: world.kill(),
    "kill in a write": lambda world, _: world.kill(after_commits=world.random.randrange(6)),
    "stop": lambda world, _: world.stop(),
}
EVENTS = {
    "wheeze": _wheeze,
    "admit": _admit,
    "discharge": _discharge,
    "switch off": _switch,
    "schedule": _schedule,
    "standby": _standby,
    "acknowledge": _acknowledge,
}


def admit_all(world):
    for bed in world.beds:
        if bed.patient == NOBODY:
            _admit(world, bed)


def repeat_lost_steps(world):
    """After a restart, staff put right what the monitor showed as done but its failing disk did not keep."""
    for bed in world.beds:
        patient = world.service.period(bed.name).patient if world.lists(bed) else None
        if bed.patient == NOBODY:
            _discharge(world, bed)
        elif patient != str(bed.patient):
            if not world.lists(bed, or_empty=True):
                world.service.roster.admit(bed.name)
            _admit(world, bed)
        else:
            status = world.service.status(bed.name)
            bed.off_by_hand, bed.scheduled = status.off_since is not None, status.schedule is not None
