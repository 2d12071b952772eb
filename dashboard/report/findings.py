"""The sentences that all reports share. They state findings, and never read unheard time as quiet."""

from wheezewatch.dashboard.report.words import duration, label, percent, whole, worded
from wheezewatch.stream.account.account import NOTICEABLE_S, Account
from wheezewatch.stream.account.figures import FIGURES, breathing_source
from wheezewatch.stream.words.catalogue import say


def headline_figures(account: Account) -> dict[str, str]:
    """Wheeze is always there, so that it shows when it is not known."""
    values, listened = account.figures, account.sums.channels and account.on_s
    shown = {
        say(figure.words): worded(name, values[name])
        for name, figure in FIGURES.items()
        if figure.headline and (values[name] is not None or name.startswith("wheeze"))
    }
    usable = percent(account.heard_s / account.on_s if listened else None)
    return shown | {say("Usable sound"): usable, say("Alerts"): str(len(account.alerts))}


def on_wheeze(account: Account) -> str:
    heard, rejected_s = duration(account.heard_s), account.sums.rejected_s
    if not account.points:
        return say("Nothing was monitored, so nothing is known about wheeze.")
    if not account.sums.channels:
        return say("There was no microphone, so nothing is known about wheeze.")
    if account.wheeze_s is None:
        return say("The chest could not be heard at any time, so nothing is known about wheeze.")
    if account.wheeze_s:
        found = duration(account.wheeze_s)
        words = say(
            "Wheeze was found in {found} of the {heard} that could be heard.", found=found, heard=heard
        )
    else:
        words = say("No wheeze was found in the {heard} that could be heard.", heard=heard)
    left_out = say("That leaves out {time} that someone marked as not wheeze.", time=duration(rejected_s))
    return f"{words} {left_out}" if rejected_s else words


def on_kind_of_wheeze(account: Account) -> list[str]:
    total, sites, sentences = account.sums.total, account.sums.channels, []
    if total.cas_s and len(sites) > 1:
        site, tally = max(sites.items(), key=lambda each: each[1].wheeze_rate or 0)
        most = {"site": label(site).lower(), "rate": percent(tally.wheeze_rate)}
        sentences.append(say("The site with most was {site}, at {rate}.", **most))
    if phased_s := total.expiratory_cas_s + total.inspiratory_cas_s:
        share = percent(total.expiratory_cas_s / phased_s)
        sentences.append(say("Where the phase was known, {share} was expiratory.", share=share))
    if (pitch_hz := account.figures["pitch_hz"]) is not None:
        sentences.append(say("The mean pitch was {pitch}.", pitch=worded("pitch_hz", pitch_hz)))
    return sentences


def on_coughs(account: Account) -> list[str]:
    if (coughs := account.figures["coughs"]) is None:
        return []
    listened_s, hourly = account.sums.sounds_s, whole(account.figures["coughs_per_hour"])
    if not coughs:
        sentences = [say("No cough was heard.")]
    elif listened_s > 3600 and coughs > 1:
        sentences = [say("There were {number:,} coughs, or {hourly} an hour.", number=coughs, hourly=hourly)]
    else:
        sentences = [say("There was {number:,} cough.|There were {number:,} coughs.", number=coughs)]
    if listened_s < 0.9 * account.heard_s:
        sentences.append(say("Coughs were counted for only {time}.", time=duration(listened_s)))
    return sentences


def on_other_sounds(account: Account, *, crackles: bool) -> list[str]:
    sums, sentences = account.sums, []
    sites = sorted((-tally.crackles, site) for site, tally in sums.channels.items() if tally.crackles)
    if crackles and sites:
        each = ": " + ", ".join(f"{label(site).lower()} {-number:,}" for number, site in sites)
        heard = {"number": sums.total.crackles, "sites": each * (len(sums.channels) > 1)}
        sentences += [
            say("Crackles were heard once{sites}.|Crackles were heard {number:,} times{sites}.", **heard),
            say("That count is unreliable: most crackles are missed, and normal breaths can pass for them."),
        ]
    if sums.snore_s:
        sentences.append(say("Snoring was heard for {time}.", time=duration(sums.snore_s)))
    if sums.voice_s:
        sentences.append(say("Talking or crying was heard for {time}.", time=duration(sums.voice_s)))
    return sentences


def on_rates(account: Account) -> list[str]:
    sums, values, sentences = account.sums, account.figures, []
    if (source := breathing_source(sums)) is not None:
        known = duration(sums.breathing_s if source == "flow" else sums.heard_breathing_s)
        rate, by = whole(values["breathing_rate_per_min"]), say(f"source.{source}")
        sentences.append(
            say("Breathing was {rate} a minute, from {time} of {source}.", rate=rate, time=known, source=by)
        )
    if (heart := values["heart_rate_per_min"]) is not None:
        rate, known = whole(heart), duration(sums.heart_s)
        sentences.append(
            say("The heart rate was {rate} a minute, from {time} of sound.", rate=rate, time=known)
        )
    return sentences


def on_coverage(account: Account) -> list[str]:
    monitored_s, sentences = account.sums.monitored_s, []
    if account.heard_s and (unusable_s := monitored_s - account.heard_s) >= 1:
        sentences.append(
            say(
                "For {time} the sound was not usable, and wheeze would have been missed.",
                time=duration(unusable_s),
            )
        )
    if account.points and (missing_s := account.on_s - monitored_s) > NOTICEABLE_S:
        sentences.append(say("For {time} nothing was monitored.", time=duration(missing_s)))
    if account.off_s:
        sentences.append(say("For {time} the bed was switched off.", time=duration(account.off_s)))
    return sentences
