"""The two promises: what release 3dc0847 offered stays valid, and its files mean the same.

tests/released holds that release's files, and what released.py observed of its programs.
"""
import json
import re

import pytest

import released
from harness import BIN, ROOT, ncmix, needs_program, needs_root, run
from machine import release_build
from released import RELEASED

TESTBED = ROOT / "testbed/ncmix-mininet"


def assert_offers(part, today):
    assert set((RELEASED / f"{part}.txt").read_text().splitlines()) - set(today) == set()


def without_additions(today, then):
    if isinstance(today, dict) and isinstance(then, dict):
        return {key: without_additions(today[key], then[key]) for key in then if key in today}
    if isinstance(today, list) and isinstance(then, list) and len(today) == len(then):
        return list(map(without_additions, today, then))
    return today


def corrected(command, then):
    """That release had hosts with names listen on IPv4 alone, so AAAA records gave no link."""
    if then.get("layout") == "hosts" or command.startswith("ncmixd --check out/every-key/default"):
        return json.loads(json.dumps(then).replace('"listen": "0.0.0.0:7', '"listen": "[::]:7'))
    return then


def test_every_command_flag_and_keyword_is_still_taken():
    assert_offers("flags", released.flags(TESTBED))


def test_commands_still_print_every_json_field(tmp_path):
    assert_offers("commands", released.commands_json(tmp_path))


def test_daemons_run_on_the_released_key_and_still_tell_every_field_and_metric(tmp_path):
    assert_offers("daemons", released.daemons_json_and_metrics(tmp_path))


@needs_root
@needs_program("mnexec", "iperf")
def test_the_testbed_still_prints_every_json_field(monkeypatch):
    monkeypatch.setenv("NCMIX_BIN", str(BIN))
    assert_offers("testbed", released.testbed_json(TESTBED))


def test_network_files_and_node_files_mean_what_they_did(tmp_path):
    today = released.meanings(tmp_path)
    for command, then in json.loads((RELEASED / "meanings.json").read_text()).items():
        assert without_additions(today[command], then) == corrected(command, then), command


@pytest.mark.parametrize("layout", released.LAYOUTS)
def test_generate_knows_a_released_folder_as_its_own_and_keeps_the_key(tmp_path, layout):
    released.copy_files(tmp_path)
    ncmix("generate", "networks/three-hosts.ini", "--layout", layout, "--rate=1mbit", "-o", layout,
          cwd=tmp_path)
    assert not list((tmp_path / layout).glob("*~"))
    assert "rate = 1mbit" in (tmp_path / layout / "rome.ini").read_text()
    for key in (RELEASED / layout).glob("test-key"):
        assert (tmp_path / layout / "network.key").read_text() == key.read_text()


def test_the_header_and_the_library_still_have_every_function_with_its_signature(tmp_path):
    """The compiler refuses a name that is not declared, and one declared twice with two types."""
    then = (RELEASED / "ncmix.h.txt").read_text()
    uses = ", ".join(f"(void *){name}" for name in re.findall(r"(ncmix_\w+)\(", then))
    (tmp_path / "both.c").write_text(f"#include <ncmix.h>\nvoid *uses[] = {{{uses}}};\n"
                                     f"#undef NCMIX_H\n{then}\nint main(void) {{}}\n")
    run("cc", "-Werror", f"-I{ROOT}/include", "both.c", release_build() / "libncmix.so.0",
        cwd=tmp_path)
