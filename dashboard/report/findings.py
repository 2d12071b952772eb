"""The sentences that all reports share. They state findings, and never read unheard time as quiet."""

from wheezewatch.dashboard.report.stretch import STORING_S, Stretch
from wheezewatch.dashboard.report.words import SOURCES, count, duration, label, percent, whole


def on_wheeze(stretch: Stretch) -> str:
    if not stretch.points:
        return "Nothing was monitored, so nothing is known about wheeze."
    if not stretch.sums.channels:
        return "There was no microphone, so nothing is known about wheeze."
    if stretch.wheeze_s is None:
        return "The chest could not be heard at any time, so nothing is known about wheeze."
    heard = f"the {duration(stretch.heard_s)} that could be heard"
    if not stretch.wheeze_s:
        return f"No wheeze was found in {heard}."
    return f"Wheeze was found in {duration(stretch.wheeze_s)} of {heard}."


def on_kind_of_wheeze(stretch: Stretch) -> list[str]:
    total, sites, sentences = stretch.sums.total, stretch.sums.channels, []
    if total.cas_s and len(sites) > 1:
        site, tally = max(sites.items(), key=lambda each: each[1].wheeze_rate or 0)
        sentences.append(f"The site with most was {label(site).lower()}, at {percent(tally.wheeze_rate)}.")
    if phased_s := total.expiratory_cas_s + total.inspiratory_cas_s:
        share = percent(total.expiratory_cas_s / phased_s)
        sentences.append(f"Where the phase was known, {share} was expiratory.")
    if total.mean_hz is not None:
        sentences.append(f"The mean pitch was {total.mean_hz:.0f} Hz.")
    return sentences


def on_coughs(stretch: Stretch) -> list[str]:
    if (coughs := stretch.coughs) is None:
        return []
    listened_s = stretch.sums.sounds_s
    where = f" in the {duration(listened_s)} with a count" if listened_s < 0.9 * stretch.heard_s else ""
    if not coughs:
        return [f"No cough was heard{where}."]
    hourly = f", or {whole(3600 * coughs / listened_s)} an hour" if listened_s > 3600 else ""
    return [f"There {'was' if coughs == 1 else 'were'} {count(coughs, 'cough')}{where}{hourly}."]


def on_other_sounds(stretch: Stretch, *, crackles: bool) -> list[str]:
    sums, sentences = stretch.sums, []
    sites = sorted((-tally.crackles, site) for site, tally in sums.channels.items() if tally.crackles)
    if crackles and sites:
        each = ", ".join(f"{label(site).lower()} {-number:,}" for number, site in sites)
        times = "once" if sums.total.crackles == 1 else count(sums.total.crackles, "time")
        sentences.append(f"Crackles were heard {times}{f': {each}' * (len(sums.channels) > 1)}.")
        sentences.append(
            "That count is unreliable: most crackles are missed, and normal breaths can pass for them."
        )
    for name, heard_s in (("Snoring", sums.snore_s), ("Talking or crying", sums.voice_s)):
        if heard_s:
            sentences.append(f"{name} was heard for {duration(heard_s)}.")
    return sentences


def on_rates(stretch: Stretch) -> list[str]:
    sums, (rate, source), sentences = stretch.sums, stretch.breathing, []
    if source is not None:
        known_s = sums.breathing_s if source == "flow" else sums.heard_breathing_s
        sentences.append(
            f"Breathing was {whole(rate)} a minute, from {duration(known_s)} of {SOURCES[source]}."
        )
    if sums.heart_rate_per_min is not None:
        heart = whole(sums.heart_rate_per_min)
        sentences.append(f"The heart rate was {heart} a minute, from {duration(sums.heart_s)} of sound.")
    return sentences


def on_coverage(stretch: Stretch) -> list[str]:
    monitored_s, sentences = stretch.sums.monitored_s, []
    if stretch.heard_s and (unusable_s := monitored_s - stretch.heard_s) >= 1:
        sentences.append(
            f"For {duration(unusable_s)} the sound was not usable, and wheeze would have been missed."
        )
    if stretch.points and (missing_s := stretch.on_s - monitored_s) > STORING_S:
        sentences.append(f"For {duration(missing_s)} nothing was monitored.")
    if stretch.off_s:
        sentences.append(f"For {duration(stretch.off_s)} the bed was switched off.")
    return sentences
