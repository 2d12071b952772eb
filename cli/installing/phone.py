"""How a phone reaches the pages, and signs in."""

import io
import sys
from ipaddress import ip_address
from urllib.parse import urlsplit

import ifaddr
import segno
import typer

from wheezewatch.cli.config.sections import HttpSection, check_pages_url
from wheezewatch.cli.installing.asking import heading, say
from wheezewatch.dashboard.access import sign_in_link
from wheezewatch.devices.loopback import is_loopback

_VIRTUAL = ("docker", "br-", "veth", "virbr", "vEthernet")
_WHITE_ON_BLACK = "\x1b[97;40m{}\x1b[0m"


def ask_address(http: HttpSection) -> str | None:
    """What a phone calls this computer; "" to shut phones out, or None to change nothing."""
    heading("The pages on a phone")
    is_open = not is_loopback(http.host)
    if http.url is not None and typer.confirm(f"Keep them at {http.url}?", True):
        return None
    say("A phone needs them to acknowledge an alert. They then answer your whole network, behind a sign-in.")
    if http.certificate_file is None:
        say("They are not encrypted, so say yes only on a network that you trust.")
    if not typer.confirm("Open the pages to the network?", is_open):
        return ""
    while not is_address(address := typer.prompt("This computer's address there", own_address()).strip()):
        say("Type only the address or the name, such as 192.168.1.20 or raspberrypi.local.")
    return str(address)


def is_address(address: str) -> bool:
    try:
        return urlsplit(check_pages_url(f"http://{address}:1")).hostname not in ("0.0.0.0", "::")
    except ValueError:
        return False


def own_address() -> str | None:
    """The likeliest one on a home network. Nothing is sent to find it."""
    real = [adapter for adapter in ifaddr.get_adapters() if not adapter.nice_name.startswith(_VIRTUAL)]
    found = [ip_address(each.ip) for adapter in real for each in adapter.ips if isinstance(each.ip, str)]
    private = [
        str(each) for each in found if each.is_private and not (each.is_loopback or each.is_link_local)
    ]
    return min(private, key=lambda each: not each.startswith("192.168."), default=None)


def show_links(http: HttpSection) -> None:
    token = http.token("operator") or ""
    heading("Signing in")
    if (far := http.far_address(http.port)) is not None:
        say("Scan this with the phone's camera when the monitor runs. It is a key: keep it private.")
        _draw(sign_in_link(far, token))
        typer.echo(f"On a phone:       {sign_in_link(far, token)}")
    typer.echo(f"On this computer: {sign_in_link(http.address(http.port), token)}")


def _draw(link: str) -> None:
    drawing, has_blocks = io.StringIO(), sys.stdout.encoding.lower().startswith("utf")
    segno.make(link, error="l", micro=False).terminal(drawing, compact=has_blocks)
    # The blocks stand for the light squares, so on a light terminal the code would be a negative.
    for line in drawing.getvalue().splitlines():
        typer.echo(_WHITE_ON_BLACK.format(line))
