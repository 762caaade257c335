import os
import subprocess
import uuid

import pytest
from hypothesis import HealthCheck, settings

from tests.support import Server, require

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def clean_environment(tmp_path_factory):
    """Tests neither read the user's tokens nor write to their home."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PFMOA_")]:
            patch.delenv(name)
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    """One server for all tests that do not restart it."""
    with Server(tmp_path_factory.mktemp("served"), http=True) as server:
        yield server


@pytest.fixture
def server(tmp_path):
    """A server of the test's own, which it may kill and start again."""
    with Server(tmp_path / "served") as server:
        yield server


def _target(kind, request):
    if kind == "grpc":
        return request.getfixturevalue("shared_server").url(uuid.uuid4().hex)
    return str(request.getfixturevalue("tmp_path") / "study.pfmoa") if kind == "file" else None


@pytest.fixture(params=["memory", "file", "grpc"])
def target(request):
    return _target(request.param, request)


@pytest.fixture(params=["file", "grpc"])
def stored_target(request):
    """A target that can be opened again, as the command line needs."""
    return _target(request.param, request)


@pytest.fixture(scope="session")
def certificate(tmp_path_factory):
    """The paths of a self-signed certificate for loopback, and of its key."""
    require("openssl")
    folder = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder / "cert.pem", folder / "key.pem"
