"""Each client runs a whole study against a secured server that is killed in the middle."""

import json
import math
import os
import shutil
import subprocess

import pytest

from pfmoa_asktell import Float, Problem, create_study
from tests.support import ROOT, Server, require, wait_for

CLIENTS = ROOT / "clients"
TOKEN = "a-token-for-the-clients"
NAME = "can $HOME 'é'"
CAN = Problem({"radius": Float(1, 10), "height": Float(1, 10)}, {"area": "min", "volume": "max"})
OCTAVE = ["octave", "--no-gui", "--quiet", "--norc", "--no-history", "--path", CLIENTS / "matlab", "--eval"]


def cpp(folder, server):
    require("make", "g++", "protoc", "grpc_cpp_plugin", "pkg-config")
    subprocess.run(["make", "-C", CLIENTS / "cpp", f"BUILD={folder}"], check=True)
    return [folder / "example", server.address, NAME]


def node(folder, server):
    require("node", "npm")
    for part in ("clients/node", "protos"):
        shutil.copytree(ROOT / part, folder / part)
    subprocess.run(
        ["npm", "install", "--prefer-offline", "--no-audit"], cwd=folder / "clients/node", check=True
    )
    return ["node", folder / "clients/node/example.js", server.address, NAME]


def matlab(folder, server):
    require("octave", "curl")
    return [*OCTAVE, f"example_can('{server.http}', \"{NAME}\", 'matlab')"]


def shell(folder, server):
    require("bash", "curl", "jq")
    return ["bash", CLIENTS / "shell/example.sh", server.http, NAME]


@pytest.mark.parametrize("client", [cpp, node, matlab, shell])
def test_a_whole_study_with_a_restart_in_the_middle(client, tmp_path, certificate, monkeypatch):
    flags = ["--tls-cert", certificate[0], "--tls-key", certificate[1]]
    server = Server(tmp_path / "served", *flags, http=True, env={"PFMOA_SERVER_TOKEN": TOKEN})
    command = client(tmp_path, server)
    monkeypatch.setenv("PFMOA_CA_FILE", str(certificate[0]))
    monkeypatch.setenv("PFMOA_TOKEN", TOKEN)
    with server, create_study(CAN, server.url(NAME), budget=16) as study:
        refused = subprocess.run(
            command, capture_output=True, text=True, env={**os.environ, "PFMOA_TOKEN": "x"}
        )
        assert refused.returncode == 1 and "error: the token is not valid" in refused.stderr

        (held,) = study.ask()  # the client cannot finish until it gets this one, after the restart
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        try:
            wait_for(lambda: study.status().complete >= 5)
            server.kill()
            server.start()
            study.release([held.id])
            printed = process.communicate(timeout=120)[0]
        finally:
            process.kill()
        assert process.returncode == 0 and study.status().complete == 16
        assert [int(line.split()[0]) for line in printed.splitlines()] == [
            trial.id for trial in study.front()
        ]
        for trial in study.trials():
            volume = math.pi * trial.params["radius"] ** 2 * trial.params["height"]
            assert trial.values["volume"] == pytest.approx(volume, rel=1e-14)


def test_matlab_numbers_keep_every_digit():
    require("octave")
    script = "disp(pfmoa_json(containers.Map({'a b'}, {struct('x', {1e-20, 0.1 + 0.2, NaN, true, 'é\"'})})))"
    written = subprocess.run([*OCTAVE, script], capture_output=True, check=True).stdout
    assert json.loads(written) == {"a b": [{"x": x} for x in (1e-20, 0.1 + 0.2, None, True, 'é"')]}
