"""Everyday mistakes: each gets its cause and its cure, and a suggested command can be pasted."""
import os

import pytest

from harness import BIN, CONF, NCMIX, NCMIXD, free_ports, ncmix, run

BUTTERFLY = CONF / "butterfly.ini"
AWKWARD = ["my net (1)", "Bob's $HOME;*", "-x"]


def paste(command, folder):
    """Runs a line as a user would who had copied it into a shell."""
    return run("sh", "-c", command, cwd=folder,
               env=os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"})


@pytest.mark.parametrize("redirect, cause", [(">/dev/full", "No space left on device; make room"),
                                             (">&-", "it is closed; send")])
@pytest.mark.parametrize("command", ["send", "recv", "simulate", "solve", "compare", "keygen"])
def test_output_that_cannot_be_written_stops_a_command_at_once(command, redirect, cause):
    arguments = {"send": [free_ports()], "recv": [free_ports(), "--json"], "keygen": [],
                 "simulate": [BUTTERFLY, "--iterations", 10**9]}.get(command, [BUTTERFLY])
    done = run("sh", "-c", f'exec "$@" {redirect}', "sh", NCMIX, command, *arguments, status=1,
               timeout=10)
    assert done.stderr.startswith(f"ncmix: cannot write to standard output: {cause}")
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize("name", AWKWARD)
def test_suggested_commands_can_be_pasted(tmp_path, name):
    hint = ncmix("generate", BUTTERFLY, "-o", name, cwd=tmp_path).stdout.split("with: ")[1]
    check = hint.strip().replace("NODE", "r1") + " --check"
    assert "name = r1" in paste(check, tmp_path).stdout
    (tmp_path / name / "network.key").chmod(0o644)
    done = run(NCMIXD, "-c", tmp_path / name / "r1.ini", "--check", status=2)
    paste(done.stderr.split("run: ")[1], tmp_path)
    paste(check, tmp_path)
    hint = ncmix("generate", BUTTERFLY, "-o", name, "--layout", "compose", cwd=tmp_path).stdout
    paste(hint.split("with: ")[1].split("&&")[0] + "&& test -e docker-compose.yml", tmp_path)


ONE_DEMAND = "[flow a]\nsource = s\n[terminal t]\ndemands = a\n"


def study(tmp_path, command, text):
    """All that a command says about a network that has no plan."""
    (tmp_path / "n.ini").write_text(text)
    if command == "generate":
        return ncmix(command, tmp_path / "n.ini", "-o", tmp_path / "out").stderr
    done = ncmix(command, tmp_path / "n.ini", status=3)
    return done.stdout + done.stderr


@pytest.mark.parametrize("command", ["solve", "compare", "simulate", "generate"])
@pytest.mark.parametrize("links, named", [
    ("[link s r]\n[link t r]\n", "; [link t r] points"),
    ("[link r s]\n[link t r]\n[link t x]\n", "; [link r s], [link t r] point"),
    ("[link t s]\n[link s r]\n[link r t]\n[flow b]\nsource = s\nunits = 2\n"
     "[terminal r]\ndemands = b\n", "; [link t s], [link r t] point"),
])
def test_links_that_point_the_wrong_way_are_named(tmp_path, command, links, named):
    said = study(tmp_path, command, ONE_DEMAND + links)
    assert f"{named} the wrong way" in said and '"duplex = yes"' in said


@pytest.mark.parametrize("link", ["s1 r1", "s2 r1", "r1 r2", "r2 t1", "r2 t2", "s1 t1", "s2 t2"])
def test_any_reversed_link_of_the_butterfly_is_found(tmp_path, link):
    backwards = " ".join(reversed(link.split()))
    text = BUTTERFLY.read_text().replace(f"[link {link}]", f"[link {backwards}]")
    assert f"; [link {backwards}] points the wrong way" in study(tmp_path, "solve", text)


@pytest.mark.parametrize("links", [
    "[link s r]\n[link x t]\n",
    "[link s t]\n[link t s]\n[flow b]\nsource = s\n[terminal x]\ndemands = a, b\n"
    "[link t x]\ncapacity = 2\n",
])
def test_no_link_is_blamed_if_duplex_would_not_help(tmp_path, links):
    assert "wrong way" not in study(tmp_path, "solve", ONE_DEMAND + links)
    assert not study(tmp_path, "generate", ONE_DEMAND + links)


TAKEN_BY = {"network": "ncmix up", "node": "ncmixd -c", "key": "--key-file",
            "topology": "ncmix import"}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A file of each kind. The GraphML is larger than a node file may be."""
    folder = tmp_path_factory.mktemp("kinds")
    ncmix("generate", BUTTERFLY, "-o", folder / "net")
    (folder / "big").write_text("<graphml>" + " " * 2**21 + "</graphml>")
    (folder / "wide").write_text(BUTTERFLY.read_text(), encoding="utf-16")
    return {"network": folder / "wide", "node": folder / "net" / "r1.ini",
            "key": folder / "net" / "network.key", "topology": folder / "big"}


@pytest.mark.parametrize("command, wanted", [
    ("up", "network"), ("solve", "network"), ("compare", "network"), ("simulate", "network"),
    ("generate", "network"), ("status", "node"), ("reload", "node"), ("import", "topology"),
    ("ncmixd", "node"), ("ncmixd", "key")])
def test_a_file_of_the_wrong_kind_is_told_with_its_command(files, tmp_path, command, wanted):
    words = [NCMIX, command, *(["-o", tmp_path] if command == "generate" else [])]
    if command == "ncmixd":
        words = [NCMIXD, "--check", "-c", *([files["node"], "--key-file"] * (wanted == "key"))]
    for kind in files.keys() - {wanted}:
        said = run(*words, files[kind], status=2).stderr
        assert f"is a {kind} file, not a {wanted} file" in said
        assert f"{TAKEN_BY[kind]} {files[kind]}" in said
        assert files["key"].read_text().strip() not in said
    if command not in ("status", "reload"):
        said = run(*words, tmp_path, status=2).stderr
        assert f"is a directory, not a {wanted} file; give" in said and "ncmix status" in said
        assert "No such file or directory; " in run(*words, tmp_path / "absent", status=2).stderr


def test_a_missing_key_is_made_by_the_suggested_command(tmp_path):
    file = tmp_path / AWKWARD[0] / "r1.ini"
    file.parent.mkdir()
    file.write_text("[node]\nname = r1\n")
    paste(run(NCMIXD, "-c", file, "--check", status=2).stderr.split("run: ")[1], tmp_path)
    assert "name = r1" in run(NCMIXD, "-c", file, "--check").stdout


@pytest.mark.parametrize("text, cure", [
    ("capacity = 10mbit", 'speed is "rate" in [network]'),
    ("capacity = 1000000", "a count of lanes"),
    ("cost = 5ms", "a plain number"),
    ("cost =", "give one, or remove the line"),
    ("[flow a]\nsource = s\nunits = 2mbit", 'speed is "rate" in [network]'),
    ("[flow a]", "source is the node where the flow starts"),
    ("[flow a]\nsource = x", "name it in a [link FROM TO]"),
    ("[network]\npatience = 5s", "iterations, not a time"),
    ("[network]\nmtu = jumbo", "such as 1500"),
])
def test_a_bad_value_gets_its_cure(text, cure):
    assert cure in ncmix("solve", "/dev/stdin", input=f"[link s t]\n{text}\n", status=2).stderr


@pytest.mark.parametrize("arguments, cure, status", [
    (["send", 9, "--duration", "10s"], "--duration SECONDS", 2),
    (["import", "x", "--capacity", "10mbit"], "lanes of each edge", 2),
    (["keygen", "-o", "absent/key"], "make its folder first", 1),
    (["generate", BUTTERFLY, "-o", BUTTERFLY], "give -o a folder", 2),
])
def test_a_bad_option_gets_its_cure(tmp_path, arguments, cure, status):
    assert cure in ncmix(*arguments, cwd=tmp_path, status=status).stderr
