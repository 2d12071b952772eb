"""Holds what the service tells its subscribers, and what it stores, against how things truly stand."""

from collections import Counter, defaultdict

from support.simulation.bedside import NOBODY, STRANGER
from support.simulation.illnesses import CHANNELS
from wheezewatch.stream.findings import Alert, BedStatus, CasEvent, Gap, Minute, Series, Vitals
from wheezewatch.stream.service.alerts.conditions import CLOCK_BEHIND
from wheezewatch.stream.store.records import Span

# The seconds for which each may last: the manual's figure, and what frames and checks a second apart add.
LIMITS_S = {
    "a silent sensor without an alert": 2.5 + 2,
    "a stream unanalysed without an alert": 12 + 4,
    "two senders without an alert": 4 + 4,
    "wheeze without an alert": 5,
    "a hung analysis that counts as analysing": 14 + 3,
    "a sound analysis that counts as hung": 6,  # a slow one has its backlog to get through
    "a failing disk without an alert": 5 + 5 + 2,
    "a failing outlet without an alert": 10 + 3,
    "a bed off that should be on": 2,
    "an alert without a cause": 60 + 10,
    "an acknowledgement past its time": 2,
}
HELD_BY_DISK_S = 5  # the longest that a message waits for a disk that hangs
_EXPLAIN_DEAFNESS = {"sensor-silent", "unanalysed", "analysis-failed"}
_HOLDS_S = {"physiological": 15 * 60, "technical": 60 * 60}


class Witness:
    """`longest_s` is the longest that each wrong state has lasted while the disk answered."""

    def __init__(self):
        self.longest_s, self.counts = Counter(), Counter()
        self.handed, self.published, self.at_risk, self.forgiven = {}, set(), set(), set()
        self.alerts, self.delivered = {}, {}
        self.lasting_s, self._disk_held = {}, set()
        self.meet(None)

    def meet(self, service):
        """A page that connects to a new process."""
        self._open = {alert.id: alert for alert in service.open_alerts()} if service else {}
        self._statuses = {status.bed: status for status in service.beds()} if service else {}
        self._heard, self._heard_before, self._downtimes = set(), set(), set()
        self._expected_back = set(self._statuses)
        self._service, self.lasting_s, self._acknowledged_s = service, {}, {}
        for alert in self._open.values():
            if alert.acknowledged_time is not None:  # by another process, so only the wall clock tells when
                self._note_acknowledgement(alert, service.clock.time() - alert.acknowledged_time)

    def hand_over(self, findings):
        """What the analysis gives the service."""
        for finding in findings:
            if isinstance(finding, CasEvent | Series | Minute):
                key = finding.type, finding.id
                assert key not in self.handed, f"{key} is used twice"
                self.handed[key] = finding

    def see(self, message):
        if isinstance(message, Vitals):
            self._heard.update((message.bed, each.channel) for each in message.channels)
        elif isinstance(message, BedStatus):
            self._statuses[message.bed] = message
        elif isinstance(message, Gap):
            self._downtimes.add(message.bed)
        elif isinstance(message, Alert):
            self._note(("alert", message.id))
            self.alerts[message.id] = self._open[message.id] = message
            if message.acknowledged_time is not None:
                self._note_acknowledgement(message, 0)
            if message.state in ("closed", "suspended"):
                del self._open[message.id]
        else:
            key = message.type, message.id
            assert key not in self.published, f"{key} is sent twice"
            self.published.add(key)
            self._note(key)

    def note_saved(self):
        self.at_risk.clear()

    def note_death(self):
        """What a process held while its disk failed dies with it, and so does what it had not yet shown."""
        self.forgiven |= self.at_risk | (self.handed.keys() - self.published)
        self.counts["records lost when the monitor ended on a failing disk"] += len(self.at_risk)
        self.at_risk.clear()

    def check(self, world):
        """Once a second."""
        wrong = [(what, bed.name) for bed in world.beds for what in self._wrong_at(bed, world)]
        wrong += [(what, "") for what in self._wrong_with_monitor(world)]
        self._heard_before |= self._heard
        self._heard.clear()
        self.lasting_s = {key: self.lasting_s.get(key, 0) + 1 for key in wrong}
        self._disk_held = set(wrong) if world.disk_is_slow else self._disk_held.intersection(wrong)
        for key, lasted_s in self.lasting_s.items():
            what, held = key[0].partition(":")[0], key in self._disk_held
            assert lasted_s <= LIMITS_S[what] + HELD_BY_DISK_S * held, f"for {lasted_s} s: {key}"
            if not held:
                self.longest_s[what] = max(self.longest_s[what], lasted_s)
        if world.up_s == 10 and world.lives > 1:
            assert self._downtimes >= self._expected_back, "the downtime is no gap"

    def check_findings(self, history):
        stored, usable_s = {}, Counter()
        for period in history.periods():
            for model in (CasEvent, Series, Minute):
                for record in history.each(model, Span(period.bed, period=period.id)):
                    stored[record.type, record.id] = record
                    self._check_patient(record, period)
                    usable_s[period.id] += record.total.usable_s if model is Minute else 0
            trend = history.trend(Span(period.bed, period=period.id), 3600)
            summed_s = sum(point.total.usable_s for point in trend)
            assert abs(summed_s - usable_s[period.id]) < 0.1, "a minute counts twice"
        assert not (lost := self.handed.keys() - stored.keys() - self.forgiven), f"lost: {len(lost)} findings"
        assert stored.keys() <= self.handed.keys()
        joined = {event for record in stored.values() if record.type == "series" for event in record.events}
        for key, record in stored.items():
            found = self.handed[key]
            expected = (
                found.model_copy(update={"isolated": False})
                if key[1] in joined and key[0] == "cas"
                else found
            )
            assert record == expected
        self.counts["findings stored"] = len(stored)

    def check_alerts(self, history):
        """A kill may come between storing a change and showing it."""
        stored = {alert.id: alert for alert in history.each(Alert, Span())}
        for shown in self.alerts.values():
            if ("alert", shown.id) not in self.forgiven:
                kept = stored[shown.id]
                assert kept == shown or kept.revision > shown.revision, f"not stored as shown: {shown}"
        for alert in stored.values():
            if ("alert", alert.id) not in self.forgiven:
                assert self.delivered.get(alert.id) == alert, f"not delivered: {alert}"
        self.counts["alerts stored"] = len(stored)

    def _note(self, key):
        if self._service.recorder.fault is not None:
            self.at_risk.add(key)

    def _note_acknowledgement(self, alert, ago_s):
        key = alert.id, alert.acknowledged_time
        self._acknowledged_s.setdefault(key, self._service.clock.steady_s() - ago_s)

    def _check_patient(self, record, period):
        for patient in [record.channel] if record.type == "cas" else getattr(record, "channels", ()):
            if patient in CHANNELS["sound"]:
                continue
            if int(patient) == STRANGER:
                self.counts["findings stored from a second sender"] += 1
            else:
                assert int(patient) == int(period.patient or NOBODY), f"{patient} at {record.time}: {period}"

    def _wrong_at(self, bed, world):
        status, kinds = self._statuses.get(bed.name), defaultdict(set)
        for alert in self._open.values():
            if alert.bed == bed.name:
                kinds[alert.kind].add(alert.subject)
        if bed.patient == NOBODY:
            assert not bed.wired or status is None or status.discharged or world.disk_is_slow, "undischarged"
            return
        if status is None:
            assert world.disk_is_slow, "an admission that is not shown"
            return
        if status.off_since is not None:
            if not (bed.off_by_hand or (bed.scheduled and world.is_day)):
                yield "a bed off that should be on"
            if kinds:
                yield "an alert without a cause"
            return
        if status.standby_until is not None:
            return
        yield from self._wrong_with_senders(bed, kinds)
        calm = world.is_calm(bed)
        if calm and bed.wheezing and "wheeze" not in kinds:
            yield "wheeze without an alert"
        if calm and kinds.keys() - ({"wheeze"} if bed.wheezing else set()):
            yield "an alert without a cause"

    def _wrong_with_senders(self, bed, kinds):
        for sender in bed.senders:
            told = sender.stream in kinds.get("sensor-silent", ()) or kinds.keys() & (
                _EXPLAIN_DEAFNESS - {"sensor-silent"}
            )
            if told or (bed.name, sender.stream) in self._heard:
                continue
            yield f"a stream unanalysed without an alert: {sender.stream}"
            started = (bed.name, sender.stream) in self._heard_before
            if sender.faults.get("sender stops") and started and not bed.twins:
                yield f"a silent sensor without an alert: {sender.stream}"
        if (
            bed.twins
            and not any(bed.senders[0].faults.values())
            and "clash" not in kinds.get("unanalysed", ())
        ):
            yield "two senders without an alert"

    def _wrong_with_monitor(self, world):
        faults, service = world.faults, self._service
        kinds = {alert.kind for alert in self._open.values() if not alert.bed}
        if faults.get("analysis hangs") and service.analysing:
            for bed in world.beds:
                sends = any(not any(sender.faults.values()) for sender in bed.senders)
                if sends and world.lists(bed) and (status := service.status(bed.name)).off_since is None:
                    yield f"a hung analysis that counts as analysing: {status.period}"
        if not service.analysing and not (faults.get("analysis hangs") or faults.get("analysis fails")):
            yield "a sound analysis that counts as hung"
        if world.disk_fails and "disk" not in kinds:
            yield "a failing disk without an alert"
        if world.outlet_has_failed and "outlet-down" not in kinds:
            yield "a failing outlet without an alert"
        # Only a person can tell that a clock which is behind the last run's is the right one.
        lasting = [alert for alert in self._open.values() if not alert.bed and alert.subject != CLOCK_BEHIND]
        if lasting and not any(faults.values()):
            yield f"an alert without a cause: {world.jumps}"
        for alert in self._open.values():
            if (alert.state, alert.priority) != ("acknowledged", "medium"):
                continue
            held_s = service.clock.steady_s() - self._acknowledged_s[alert.id, alert.acknowledged_time]
            if held_s > _HOLDS_S[alert.category]:
                yield "an acknowledgement past its time"
