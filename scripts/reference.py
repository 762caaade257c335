"""A MkDocs hook that writes the reference pages from the source, where a page says `<!-- generated -->`."""

import subprocess
import sys
from pathlib import Path

import pfmoa_asktell

ROOT = Path(__file__).parent.parent
BY_ARGUMENTS = {"Choice", "Float", "Int", "Levels", "Problem"}  # their methods are not public


def python_api():
    def entry(name):
        members = "      members: false\n      inherited_members: false\n" if name in BY_ARGUMENTS else ""
        options = "      show_root_heading: true\n      show_root_full_path: false\n      heading_level: 2\n"
        return f"::: pfmoa_asktell.{name}\n    options:\n{options}{members}\n"

    names = sorted(pfmoa_asktell.__all__, key=lambda name: (name.endswith("Error"), name[0].isupper()))
    return "".join(map(entry, names))


def commands():
    def help_of(program, *command):
        arguments = [Path(sys.executable).with_name(program), *command, "--help"]
        return subprocess.run(arguments, capture_output=True, encoding="utf-8", check=True).stdout

    listing = help_of("pfmoa").partition("Commands:\n")[2]
    lines = [["pfmoa", line.split()[0]] for line in listing.splitlines() if line[2:3].strip()]
    return "".join(
        f"## {' '.join(line)}\n\n```text\n{help_of(*line)}```\n\n"
        for line in [["pfmoa"], *lines, ["pfmoa-server"]]
    )


def proto():
    return f"```proto\n{(ROOT / 'protos/pfmoa/v1/study.proto').read_text('utf-8')}```\n"


PAGES = {"reference-python.md": python_api, "reference-commands.md": commands, "reference-proto.md": proto}


def on_page_markdown(markdown, page, **_):
    make = PAGES.get(page.file.src_uri)
    return markdown.replace("<!-- generated -->", make()) if make else markdown
