"""A gateway of release 1.0, as its messages went over the wire, and today's central station."""

import json
import time

import aiomqtt
from paho.mqtt.client import MQTTv5
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from support.network.broker import listening
from support.network.outlets import counted, is_up, station, stored
from support.waiting import eventually
from wheezewatch.stream.findings import CasEvent, Gap, Minute

HEAD = {"bed": "home", "time": round(time.time())}
STATUS = HEAD | json.loads("""{"type":"status","online":true,"simulated":false,"remote":false,
"discharged":false,"streams":[{"name":"chest","kind":"sound","channels":["chest"],"live":true}],"effort":"full",
"period":"b0ac6d63b305e40d90a9","standby_until":null,"audio_paused_until":null}""")
VITALS = HEAD | json.loads("""{"type":"vitals","start_s":0.32,"wheeze_rate":0.2,"breathing_rate_per_min":null,
"usable_share":1.0,"flow":"absent",
"channels":[{"channel":"chest","quality":"good","level_db":-40.6,"wheeze_rate":0.2}]}""")
EVENT = HEAD | json.loads("""{"type":"cas","id":"3dc5ecf9b00f3ae7bd9b","group":"c82349a2549c6f206263",
"channel":"chest","start_s":0.01,"end_s":0.09,"mean_hz":409.9,"intensity_db":1.8,"kind":"wheeze",
"score":0.902,"phase":null,"polyphonic":false,"harmonics":0,"track":[[0.0,419.4],[0.08,399.7]]}""")
ALERT = HEAD | json.loads("""{"type":"alert","id":"73d90cabb1f159cd7eae","kind":"wheeze","priority":"medium",
"text":"Repeated wheeze","subject":"","start_s":6.4,"ended_time":null,"acknowledged_time":null,
"acknowledged_by":null,"suspended":false,"revision":1,"category":"physiological","state":"active"}""")
MINUTE = HEAD | json.loads("""{"type":"minute","id":"m","monitored_s":60.0,
"total":{"usable_s":60.0,"cas_s":9.0,
"inspiratory_cas_s":0.0,"expiratory_cas_s":0.0,"events":20,"pitch_sum_hz":8000.0},"channels":{},"breaths":0,
"breathing_s":0.0}""")
GAP = HEAD | {"type": "gap", "id": "g", "duration_s": 5.0, "cause": "downtime", "stream": None}
LANES = {"alert": ALERT, "event": EVENT, "minute": MINUTE, "gap": GAP}


async def publish(client, leaf, message, **numbers):
    properties = Properties(PacketTypes.PUBLISH)
    if numbers:
        properties.UserProperty = [(name, str(value)) for name, value in numbers.items()]
    await client.publish(f"wheezewatch/home/{leaf}", json.dumps(message), 1, properties=properties)


async def test_all_that_it_sends_is_taken_and_it_is_sent_only_what_it_knows(tmp_path, broker):
    async with (
        listening(broker) as (_, heard),
        station(tmp_path, broker.peer()) as (centre, _),
        aiomqtt.Client("127.0.0.1", broker.port, protocol=MQTTv5) as old,
    ):
        await eventually(lambda: is_up(centre))
        await publish(old, "status", STATUS, **dict.fromkeys(LANES, 0), commands="on")
        await publish(old, "vitals", VITALS)
        for leaf, message in LANES.items():
            await publish(old, leaf, message, sequence=7, previous=0)
        await publish(old, "status", STATUS, **dict.fromkeys(LANES, 7) | {"event": 9}, commands="on")
        await eventually(lambda: stored(centre, Gap) and heard.on("+/home/command"))
        await centre.actions.acknowledge(ALERT["id"], "nurse")
        await eventually(lambda: len(heard.on("+/home/command")) == 2)

        resend, acknowledge = heard.on("+/home/command")
        assert resend == {"type": "resend", "lane": "event", "after": 7}
        assert {
            "type": "acknowledge",
            "alert": ALERT["id"],
            "priority": "medium",
        }.items() <= acknowledge.items()
        assert not counted(centre, "frames_refused", cause="malformed")
        assert not stored(centre, CasEvent)[0].isolated
        assert stored(centre, Minute)[0].sounds_s == 0  # coughs are not known
        assert (centre.vitals("home").wheeze_rate, centre.vitals("home").coughs_last_hour) == (0.2, None)
        assert centre.status("home").off_since is None

        centre.clock.skip(17 * 60)  # it makes no reminders, so the station does
        await eventually(lambda: centre.open_alerts()[0].reminders == 1)
