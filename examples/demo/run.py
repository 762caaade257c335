"""The demo: a server, two workers and a finite-element model, ending with the front and a report."""

import argparse
import contextlib
import re
import shutil
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
PFMOA = [sys.executable, "-m", "pfmoa_asktell"]
SERVER = [sys.executable, "-c", "from pfmoa_server.main import main; main()"]


def say(message):
    print(f"\n== {message}", flush=True)


def pfmoa(*arguments):
    if subprocess.run([*PFMOA, *map(str, arguments)]).returncode:
        sys.exit(f"pfmoa {arguments[0]} failed")


@contextlib.contextmanager
def started(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, help="evaluations; the default is in bracket.toml")
    parser.add_argument("--output", type=Path, default=Path("demo-output"), help="default: %(default)s")
    options = parser.parse_args()
    output = options.output
    shutil.rmtree(output / "bracket.runs", ignore_errors=True)
    for earlier in output.glob("studies/bracket.pfmoa*"):
        earlier.unlink()
    output.mkdir(parents=True, exist_ok=True)
    shutil.copy(HERE / "bracket.py", output)
    text = (HERE / "bracket.toml").read_text()
    file = output / "bracket.toml"
    file.write_text(re.sub(r"budget = \d+", f"budget = {options.budget}", text) if options.budget else text)

    say("Starting a server on loopback")
    with (
        (output / "server.log").open("w") as server_log,
        (output / "worker.log").open("w") as worker_log,
        started(
            [*SERVER, output / "studies", "--listen", "127.0.0.1:0"],
            stdout=subprocess.PIPE,
            stderr=server_log,
        ) as server,
    ):
        if not (address := re.search(r"grpc://[\d.]+:\d+", server.stdout.readline().decode())):
            sys.exit(f"the server did not start; see {server_log.name}")
        study = f"{address[0]}/bracket"
        pfmoa("create", file, "--study", study)

        say(f"Starting two workers, each as: pfmoa run {file} --study {study}")
        with started([*PFMOA, "run", file, "--study", study], stderr=worker_log) as second:
            pfmoa("run", file, "--study", study)
            if second.wait():
                sys.exit(f"the second worker failed; see {worker_log.name}")

        say("The front, thinned: no feasible design that was tried is both lighter and stiffer")
        pfmoa("front", study, "--max-size", 15)
        for name in ("front.png", "report.html"):
            pfmoa("report", study, "-o", output / name)
    say(f"Open {(output / 'report.html').resolve().as_uri()}")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)
