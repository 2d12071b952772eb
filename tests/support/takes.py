"""Takes of the progressive manoeuvre: simulated sound, or ready-made findings."""

import numpy as np
import soundfile

from support.night import event_at
from support.nights import minutes
from support.sinks import joined
from wheezewatch.devices.simulator.patient import SimulatedPatient
from wheezewatch.devices.simulator.settings import SITES, PatientSettings
from wheezewatch.stream.findings import BreathIntensity, CasEvent, SiteIntensity
from wheezewatch.stream.takes.take import Take

BASES = ("left-base", "right-base")
QUICK = {"rate_hz": 4000, "breaths_per_min": 30, "manoeuvre": True, "episodes": False, "wheeze_amount": 0}
QUICK_S = 68


def simulate(duration_s=QUICK_S, **changes):
    """The sound at both bases, and the flow, of a brisk manoeuvre."""
    frames = list(SimulatedPatient(PatientSettings(**QUICK | changes)).frames(duration_s, 8))
    return joined(frames, "sound")[:, [SITES.index(site) for site in BASES]], joined(frames, "flow")[:, 0]


def write_take(folder, sound, flow_l_s):
    folder.mkdir()
    for site, samples in zip(BASES, sound.T, strict=True):
        soundfile.write(folder / f"{site}.wav", samples, QUICK["rate_hz"], "FLOAT")
    rows = np.column_stack([np.arange(len(flow_l_s)) / 100, flow_l_s])
    np.savetxt(folder / "flow.csv", rows, "%.4f", ",", header="time (s),flow (L/s)", comments="")
    return folder


def made_take(
    seed=0,
    *,
    bed="bed",
    time=0.0,
    flows_l_s=(0.5, 2.5),
    breaths=28,
    gain_db=0.0,
    left_db=0.0,
    correction_db=0.0,
    background_db=-60.0,
    background="hold",
    cas_share=0.0,
    pitch_hz=400.0,
):
    """Breaths 4 s apart, with CAS at the right base. `cas_share` may be a function of the flow."""
    rng, take = np.random.default_rng(seed), Take()
    for number, flow_l_s in enumerate(rng.permutation(np.linspace(*flows_l_s, breaths))):
        at = {"bed": bed, "time": time + 4 * number, "id": f"{bed} {time} {number}", "start_s": 4 * number}
        levels_db = -47 + 10 * flow_l_s + gain_db + rng.normal(0, 0.6, 2) + (left_db, 0)
        quiet = {"background_db": background_db, "background": background, "band_hz": (70, 2000)}
        sites = {
            site: SiteIntensity(intensity_db=level_db - background_db, **quiet)
            for site, level_db in zip(BASES, levels_db, strict=True)
        }
        balance = {"base": levels_db[0] - levels_db[1] + correction_db}
        take.breaths.append(
            BreathIntensity(**at, end_s=4 * number + 4, flow_l_s=flow_l_s, sites=sites, left_right_db=balance)
        )
        if rng.random() < (cas_share(flow_l_s) if callable(cas_share) else cas_share):
            at |= {
                "time": at["time"] + 2,
                "start_s": 4 * number + 2,
                "end_s": 4 * number + rng.uniform(2.3, 2.7),
            }
            sound = {"mean_hz": rng.normal(pitch_hz, 25), "intensity_db": rng.normal(8, 2), "score": 0.9}
            take.events.append(
                CasEvent(**at, **sound, group=at["id"], channel=BASES[1], kind="wheeze", phase="expiration")
            )
    return take


def heard_take(seed=0, *, time=0.0, length_s=120, cas_share=0.0, usable_s=60, **changes):
    """One microphone and no airflow, with a breath each 3.7 s."""
    rng = np.random.default_rng(seed)
    events = [
        event_at("bed", time + at_s, channel="chest", end_s=10 + rng.uniform(0.3, 0.7), **changes)
        for at_s in np.arange(1, length_s - 1, 3.7).tolist()
        if rng.random() < cas_share and at_s % 60 < usable_s
    ]
    return Take.of([*events, *minutes("bed", time, time + length_s, usable_s=usable_s)])
