import time

import pytest

from support.beds import cut, serving, wheezing
from wheezewatch.stream.account.account import account_of
from wheezewatch.stream.findings import Minute
from wheezewatch.stream.monitor.bed import REMEMBER_EVERY_S, BedMonitor
from wheezewatch.stream.monitor.settings import MonitorSettings
from wheezewatch.stream.monitor.timeline import Arrival
from wheezewatch.stream.store.history import History
from wheezewatch.stream.store.records import Span


async def test_another_process_has_the_running_minute_much_as_the_monitor_later_sums_it(tmp_path):
    start, monitor = time.time() // 60 * 60 - 68, BedMonitor(MonitorSettings())
    async with serving(tmp_path) as (service, _):
        for frame in cut(wheezing()[0], "sound", 0.5):
            end = start + frame.end_index / frame.rate_hz
            service.record(monitor.feed(frame, Arrival(end, end), watched=False))
        await service.recorder.flush()
        period = service.period("bed").model_copy(update={"time": start})
        with History(tmp_path) as history:
            assert not history.page(Minute, Span()).items
            running = account_of(history, period)
            service.record(monitor.finish())
            await service.recorder.flush()
            summed = account_of(history, period)
        assert 2 < running.wheeze_s == pytest.approx(summed.wheeze_s, abs=1.5)
        assert running.heard_s == pytest.approx(summed.heard_s, abs=REMEMBER_EVERY_S + 2)
        stored = [minute.total for minute in service.store.each(Minute, Span())]
        assert summed.heard_s == pytest.approx(sum(tally.usable_s for tally in stored))
        assert summed.wheeze_s == pytest.approx(sum(tally.cas_s for tally in stored))
        await service.actions.delete_period(period.id, "a")
        assert service.store.memos("running/") == {}
