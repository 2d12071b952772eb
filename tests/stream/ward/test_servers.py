import asyncio
import ssl
import subprocess

import pytest

from support.waiting import eventually, program
from wheezewatch.stream.ward.servers import Servers
from wheezewatch.stream.ward.settings import WardSettings


@pytest.fixture
def certificate(tmp_path):
    """For a name alone, as is usual, while a cluster tells of its servers by their addresses."""
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=ward"
    request += " -addext subjectAltName=DNS:localhost -keyout server.key -out server.pem"
    subprocess.run([program("openssl"), *request.split()], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "server.pem"


async def test_under_tls_one_url_leads_to_the_rest_of_the_cluster(machines, certificate):
    first, _, last = machines.cluster(
        "--tls", "--tlscert", certificate, "--tlskey", certificate.with_suffix(".key")
    )
    tls = ssl.create_default_context(cafile=certificate)
    servers = Servers(WardSettings((f"tls://localhost:{first.port}",), tls=tls))
    async with servers.open(), asyncio.timeout(90):
        await eventually(lambda: servers.connected)
        subject = servers.layout.frames_subject("front.bed")
        place = await servers.publish(subject, b"before", "1")
        # Under TLS, NATS 2.9 names its servers only when they change.
        last.kill()
        last.start()
        await eventually(lambda: len(servers._session.client.discovered_servers) >= 2)
        first.kill()
        assert await servers.publish(subject, b"after", "2") == place + 1
