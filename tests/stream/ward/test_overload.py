import time

from support.network.front_end import front_end_at, working
from support.waiting import eventually
from wheezewatch.stream.ward.worker.progress import Progress


async def test_a_worker_that_cannot_keep_up_is_given_less_to_do(ward, tmp_path, monkeypatch):
    take, efforts = Progress.take, set()

    def slow_until_noticed(progress, batch):
        efforts.add(batch.effort)
        time.sleep(0 if "analysis-behind" in alerts else 0.9)
        return take(progress, batch)

    monkeypatch.setattr(Progress, "take", slow_until_noticed)
    alerts = set()
    async with front_end_at(tmp_path, ward) as front, working(ward):
        front.admit("bed", speed=1)
        alerts |= await eventually(lambda: front.alerts() & {"analysis-behind"})
        await eventually(lambda: efforts > {"full"})
