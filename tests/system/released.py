"""Observes what a build offers and what it makes of the files in tests/released.

test_released.py holds today's build to what the release gave. To record that from a built checkout:

    NCMIX_BIN=CHECKOUT/build/bin /usr/bin/python3 tests/system/released.py
"""
import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from harness import NCMIX, NCMIXD, PATIENCE, ROOT, free_ports, ncmix, ncmix_json, run
from network import Network, fetch_metrics, read_ini, start_process

RELEASED = ROOT / "tests/released"
LAYOUTS = ["loopback", "hosts", "subnets", "compose"]
BUTTERFLY = RELEASED / "networks/butterfly.ini"
TOO_SMALL = RELEASED / "networks/cut-too-small.ini"
GRAPHML = """<graphml><key id="y" attr.name="Latitude"/><key id="x" attr.name="Longitude"/><graph>
    <node id="a"><data key="x">1</data><data key="y">1</data></node>
    <node id="b"><data key="x">2</data><data key="y">2</data></node>
    <edge source="a" target="b"/></graph></graphml>"""
JSON_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", list: "array",
              dict: "object"}


def flags(testbed):
    """Each flag that a help names and its program takes, and each keyword that a flag takes."""
    commands = re.findall(r"(?m)^  ([a-z]+) ", ncmix("--help").stdout)
    ncmix("--version")
    for words in [[NCMIXD], [testbed], *([NCMIX, command] for command in commands)]:
        name = " ".join([words[0].name, *words[1:]])
        for names in re.findall(r"(?m)^ +(-\S+(?: \S+)*)(?:  |$)", run(*words, "--help").stdout):
            value = ["200"] if re.search(" [A-Z]", names) else []
            for flag in re.findall(r"(?<!\S)--?[\w-]+", names):
                if run(*words, flag, *value, "--help", status=None).returncode == 0:
                    yield f"{name} {flag}" + " VALUE" * len(value)
    for command, flag, keywords in [("simulate", "--scheme", "mixing expand two-step routing"),
                                    ("simulate", "--algorithm", "guided edge path"),
                                    ("solve", "--method", "auto paths integer"),
                                    ("import", "--cost", "hops distance")]:
        text = GRAPHML if command == "import" else "[flow a]\nsource=s\n[link s t]\n"
        for keyword in keywords.split():
            if ncmix(command, "/dev/stdin", flag, keyword, input=text, status=None).returncode == 0:
                yield f"ncmix {command} {flag} {keyword}"


def fields(name, value, path="", typed=True):
    """The path of every field in a JSON value, and again with its type unless it is null."""
    if path:
        yield f"{name} {path}"
        if typed and value is not None:
            yield f"{name} {path} {JSON_TYPES[type(value)]}"
    if isinstance(value, list):
        for item in value:
            yield from fields(name, item, f"{path}[]", typed)
    elif isinstance(value, dict) and not path.endswith(".f"):  # whose keys are terminals
        for key, item in value.items():
            yield from fields(name, item, f"{path}.{key}", typed)


def fields_of(command, *arguments, status=0, typed=True):
    return fields(command, ncmix_json(command, *arguments, status=status), typed=typed)


def first_json(stream):
    text = ""
    for line in stream:
        with contextlib.suppress(ValueError):
            return json.loads(text := text + line)
    raise AssertionError(f"printed no JSON: {text}")


def commands_json(folder):
    yield from fields_of("keygen")
    yield from fields_of("keygen", "-o", folder / "new.key")
    for command in ("solve", "compare", "simulate"):
        yield from fields_of(command, BUTTERFLY)
        yield from fields_of(command, TOO_SMALL, status=3)
    address = f"127.0.0.1:{free_ports()}"
    with start_process(NCMIX, "recv", address, "--json", "--count=1", "--duration", PATIENCE,
                       stdout=subprocess.PIPE, stderr=subprocess.PIPE) as receiver:
        receiver.stderr.readline()
        yield from list(fields_of("send", address, "--count=1"))
        yield from fields("recv", json.load(receiver.stdout))
    with start_process(NCMIX, "up", BUTTERFLY, "--json", "--base-port", free_ports(12),
                       stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as up:
        try:
            yield from fields("up", first_json(up.stdout))
        finally:
            up.terminate()


def daemons_json_and_metrics(folder):
    with Network(BUTTERFLY.read_text(), folder / "network", timeout="10s", patience=30) as network:
        shutil.copyfile(RELEASED / "loopback/test-key", network.folder / "network.key")
        ports = {node: free_ports() for node in ("s1", "t1")}
        for node, port in ports.items():
            network[node].set("node", metrics=port)
        # One node alone shows the fields that tell of trouble. Which are null depends on time.
        network.start(["t1"])["t1"].status()
        yield from fields_of("status", network.folder, status=1, typed=False)
        yield from fields_of("wait", network.folder, "--timeout=0", status=3, typed=False)
        yield from fields_of("plan", network.folder, status=3, typed=False)
        network.start().wait()
        for command in ("status", "wait", "plan", "reload"):
            yield from fields_of(command, network.folder)
        if (ncmix_json("status", network["t1"].file).keys()
                == ncmix_json("status", network.folder)["nodes"][0].keys()):
            yield "status of one node is as an item of .nodes"
        for port in ports.values():
            text = fetch_metrics(port)
            yield from re.findall(r"(?m)^# TYPE (.*)", text)
            for metric, labels in re.findall(r"(?m)^(\w+)\{(.*)\}", text):
                yield from (f"{metric} label {key}" for key in re.findall(r'(\w+)="', labels))
                yield from (f"{metric} {pair}" for pair in re.findall(
                    r'(?:reason|state)="\w+"', labels))


def testbed_json(testbed):
    yield from fields("ncmix-mininet", json.loads(run(
        testbed, TOO_SMALL, "--traffic=0.1", "--json", status=3).stdout))


def copy_files(folder):
    """Git keeps no mode, and ignores *.key, so a key is stored under another name."""
    shutil.copytree(RELEASED, folder, dirs_exist_ok=True)
    for key in folder.glob("*/test-key"):
        key.rename(key.with_name("network.key")).chmod(0o600)


def meanings(folder):
    """What each stored file is read as, by the command line that tells it."""
    def check(file):
        # In Compose the key is in a volume.
        key = ["--key-file=nodes/network.key"] if "compose" in file.parts else []
        text = run(NCMIXD, "-c", file, "--check", *key, cwd=folder).stdout
        ini = read_ini(text.replace(f"{folder}/", ""))
        found[f"ncmixd --check {file}"] = {title: dict(ini[title]) for title in ini.sections()}

    def generate(file, layout=None):
        out = Path("out", file.stem, layout or "default")
        (folder / out.parent).mkdir(parents=True, exist_ok=True)
        options = [f"--layout={layout}"] if layout else []
        found[" ".join(["ncmix generate", str(file), *options])] = ncmix_json(
            "generate", file, "-o", out, *options, cwd=folder)
        return out

    def files(place):
        return sorted(path.relative_to(folder) for path in (folder / place).glob("*.ini"))

    folder, found = folder.resolve(), {}
    copy_files(folder)
    for file in files("networks"):
        generate(file)
    for layout in LAYOUTS:
        generate(Path("networks/every-key.ini"), layout)
    for place in ["nodes", *LAYOUTS, "out/every-key/default"]:
        for file in files(place):
            check(file)
    return found


def record():
    testbed = NCMIX.parents[2] / "testbed/ncmix-mininet"
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part, lines in {"flags": flags(testbed), "commands": commands_json(folder),
                            "daemons": daemons_json_and_metrics(folder),
                            "testbed": testbed_json(testbed)}.items():
            lines = set(lines)
            # A field's line with its type says all that the bare one does.
            lines -= {line.rpartition(" ")[0] for line in lines
                      if line.rpartition(" ")[2] in JSON_TYPES.values()}
            (RELEASED / f"{part}.txt").write_text("".join(f"{line}\n" for line in sorted(lines)))
        rows = (f"{json.dumps(key)}: {json.dumps(value)}"
                for key, value in meanings(folder / "files").items())
        (RELEASED / "meanings.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    record()
