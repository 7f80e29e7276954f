"""What `cmake --install` and the package put on a machine."""
import contextlib
import json
import os
import re
import shutil
import signal
import subprocess

import pytest

from harness import PATIENCE, ROOT, free_ports, needs_program, needs_root, run
from machine import boot, release_build

pytestmark = needs_program("cmake")
needs_deb = needs_program("cpack", "dpkg-shlibdeps", "file")
needs_machine = needs_program("systemctl", "mnexec")


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", release_build(), "--prefix", folder)
    return folder


def cost_of_up(*command, **options):
    """Runs `ncmix up` until the search rests."""
    with subprocess.Popen([*map(str, command), "--json"], stdout=subprocess.PIPE, text=True,
                          start_new_session=True, **options) as up:
        try:
            text = ""
            while True:
                text += (line := up.stdout.readline())
                assert line, "ncmix up ended early"
                with contextlib.suppress(ValueError):
                    return json.loads(text)["plan"]["cost"]
        finally:
            os.killpg(up.pid, signal.SIGTERM)
            up.communicate(timeout=PATIENCE)


def code_block(page, language):
    return re.search(f"```{language}\n(.*?)```", (ROOT / "docs/guide" / page).read_text(), re.S)[1]


def test_up_runs_from_any_prefix(prefix):
    assert cost_of_up(prefix / "bin/ncmix", "up", "share/ncmix/examples/butterfly.ini",
                      "--base-port", free_ports(12), cwd=prefix, env={"PATH": "/nowhere"}) == 7


@needs_root
@needs_deb
@needs_machine
@pytest.mark.parametrize("place", ["/usr", "/usr/local"])
def test_up_the_testbed_the_unit_and_the_library_work_on_a_machine_without_the_checkout(deb, place):
    with boot() as machine:
        if place == "/usr":
            machine.install(deb)
        else:
            run("cmake", "--install", release_build(), "--prefix", place,
                env={**os.environ, "DESTDIR": str(machine.path(""))})
            machine.sh("ldconfig")
        network = f"{place}/share/ncmix/examples/butterfly.ini"
        assert cost_of_up(*machine.prefix, "ncmix", "up", network) == 7
        assert f"{place}/lib/systemd" in machine.sh("realpath $(systemctl show -P FragmentPath "
                                                    "ncmixd@x)")

        machine.path("/root/network.ini").write_text(code_block("configuration.md", "ini"))
        assert "TERMINAL" in machine.sh("ncmix-mininet /root/network.ini --traffic 0.1")
        assert machine.sh("/usr/bin/python3 -c 'import ncmix_mininet as m; print(m.__file__)'"
                          ).startswith(f"{place}/lib/")

        machine.path("/root/edges.c").write_text(code_block("library.md", "c"))
        edges = machine.sh("cd; " + code_block("library.md", "sh").replace("/usr", place))
        assert len(edges.splitlines()) == 7 and "r1 to r2: a b" in edges


@needs_deb
def test_the_package_depends_on_every_library_that_its_programs_name(deb, tmp_path):
    run("dpkg-deb", "--extract", deb, tmp_path)
    depends = {item.split()[0] for item in run("dpkg-deb", "-f", deb, "Depends").stdout.split(",")}
    headers = run("readelf", "-d", *tmp_path.glob("usr/**/libncmix.so"),
                  tmp_path / "usr/bin/ncmix", tmp_path / "usr/bin/ncmixd").stdout
    owners = run("dpkg", "-S", *(f"*-linux-gnu*/{name}" for name in re.findall(
        r"NEEDED.*\[(.*)\]", headers))).stdout
    assert "libsodium23" in depends
    assert {name for name in re.findall(r"(?m)^([^:]+):", owners) if "cross" not in name} == depends


def test_the_library_exports_its_one_header_and_nothing_else(prefix):
    header, = (prefix / "include").iterdir()
    library, = prefix.glob("**/libncmix.so")
    exported = re.findall(r"(?m)^\w+ [^A] (\w+)", run("nm", "-D", "--defined-only", library).stdout)
    assert set(exported) == set(re.findall(r"(ncmix_\w+)\(", header.read_text()))
    assert "[libncmix.so.0]" in run("readelf", "-d", library).stdout
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", header)


@needs_program("c++", "localedef")
def test_a_cpp_program_in_a_locale_with_decimal_commas_reads_decimal_points(prefix, tmp_path):
    (tmp_path / "comma.def").write_text('LC_NUMERIC\ndecimal_point ","\nEND LC_NUMERIC\n')
    (tmp_path / "ascii").write_text("<code_set_name> ANSI_X3.4-1968\nCHARMAP\n" + "".join(
        f"<U{code:04X}> \\x{code:02x}\n" for code in range(128)) + "END CHARMAP\n")
    run("localedef", "-c", "-f", "./ascii", "-i", "./comma.def", "./comma", cwd=tmp_path,
        status=None)
    (tmp_path / "cost.cc").write_text(r"""
        #include <locale.h>
        #include <ncmix.h>
        #include <stdio.h>
        int main() {
            char text[] = "[flow a]\nsource=s\n[terminal t]\ndemands=a\n[link s t]\ncost=2.5";
            setlocale(LC_NUMERIC, "comma");
            ncmix_network *network = ncmix_network_parse(text, sizeof text - 1, nullptr);
            printf("%s %g", ncmix_version(), ncmix_plan_cost(ncmix_search(network, 1, 0, nullptr)));
        }""")
    pc, = prefix.glob("**/ncmix.pc")
    flags = run("pkg-config", "--cflags", "--libs", pc).stdout.split()
    run("c++", "cost.cc", *flags, cwd=tmp_path)
    done = run(tmp_path / "a.out", env={"LOCPATH": tmp_path, "LD_LIBRARY_PATH": pc.parents[1]})
    assert done.stdout == run("pkg-config", "--modversion", pc).stdout.strip() + " 2,5"


def man(prefix, name):
    done = run(shutil.which("man"), "--warnings", "-M", prefix / "share/man", name,
               env={"MANWIDTH": "500", "MANOPT": "--no-hyphenation", "LC_ALL": "C.UTF-8",
                    "PATH": os.defpath})
    assert done.stderr == ""
    return done.stdout


@needs_program("man")
def test_the_man_pages_have_every_word_of_every_help(prefix):
    commands = re.findall(r"(?m)^  ([a-z]+) ", run(prefix / "bin/ncmix", "--help").stdout)
    assert "generate" in commands
    for program, variants in (("ncmix", [[], *([each] for each in commands)]), ("ncmixd", [[]]),
                              ("ncmix-mininet", [[]])):
        words = set(re.findall(r"[-\w]+", man(prefix, program).lower()))
        for variant in variants:
            text = run(prefix / "bin" / program, *variant, "--help").stdout
            text = re.sub(r"(?im)^(usage|options|positional arguments):", "", text)
            assert set(re.findall(r"[-\w]+", text.lower())) <= words


@needs_program("man")
def test_the_man_page_of_the_files_has_every_section_and_key_that_is_read(prefix):
    listed, section = set(), None
    for line in man(prefix, "ncmix.ini").lower().splitlines():
        if title := re.match(r"(?: +│ *)?(\[.*?\])", line):
            section = title[1]
        if row := re.match(r" +│(?: *(?:\[.*?\])? *│)? *([\w, ]+?) *│", line):
            listed.update((section, key) for key in row[1].split(", "))
    sources = {path.name: path.read_text() for path in (ROOT / "lib/config").glob("*.c")}
    for name in ("network_file.c", "node_file.c"):
        tables = dict(re.findall(r"struct ncm_property (\w+)\[\] = \{(.*?)\};",
                                 "".join(sources.values()) + sources[name], re.S))
        read = {(form.lower(), key)
                for form, table in re.findall(r'"(\[.*\])", \d, (\w+)', sources[name])
                for key in re.findall(r'\{"(\w+)", NCM_PROPERTY', tables[table])}
        assert len(read) > 20 and read - listed == set()


@pytest.mark.parametrize("line, offered", [
    ("ncmix gen", "generate"),
    ("ncmix generate x.ini --la", "--layout"),
    ("ncmix generate --layout ", "loopback hosts subnets compose"),
    ("ncmix simulate --scheme = t", "two-step"),
    ("ncmix generate -o ", ""),
    ("ncmix up ", ""),
    ("ncmix nonsense --", ""),
    ("ncmixd --c", "--config --check --cipher-library"),
    ("ncmixd --cipher-library lib", "libsodium libgcrypt"),
    ("ncmix-mininet --algorithm g", "guided"),
    ("ncmix-mininet --o", "--output")])
def test_completion_offers_commands_options_and_keywords(prefix, line, offered):
    words = line.split(" ")
    done = run("bash", "-c", """
        source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        "$(complete -p "$1" | grep -o '_ncmix')" "$1" "${@: -1}" "${@: -2:1}"
        echo "${COMPREPLY[*]}" """, prefix / "share/bash-completion/completions" / words[0], *words,
               env={"PATH": f"{prefix}/bin:{os.defpath}"})
    assert (done.stdout.strip(), done.stderr) == (offered, "")
