"""Daemons that seal through different cipher libraries, or were built with libsodium alone."""
import os

import network as daemons
from harness import NCMIXD, ROOT, ncmix, needs_program, run
from traffic import carry


def libraries_of(program):
    """As the refusal of an unknown one lists them."""
    refusal = run(program, "-c", "none.ini", "--cipher-library", "rot13", status=2).stderr
    assert 'no cipher library "rot13"' in refusal
    return refusal.split("choose from ")[1].strip().split(", ")


def test_each_library_talks_to_the_others_and_the_status_names_it(make_network):
    libraries = libraries_of(NCMIXD)
    assert libraries[:2] == ["libsodium", "libgcrypt"]
    network = make_network("line")
    given = dict(zip("srt", 2 * libraries))
    for name, library in given.items():
        network[name].start("--cipher-library", library)
    carry(network.wait())
    rows = [line.split() for line in ncmix("status", network.folder).stdout.splitlines()]
    for name, library in given.items():
        status = network[name].status()
        assert status["cipher_library"] == library
        assert [name, library, status["field_kernel"]] in rows


@needs_program("cmake", "ninja")
def test_a_build_with_libsodium_alone_talks_to_the_usual_one(make_network, tmp_path, monkeypatch):
    build = tmp_path / "build"
    run("cmake", "-S", ROOT, "-B", build, "-G", "Ninja", "-DNCMIX_FAST_CIPHERS=OFF",
        "-DNCMIX_WERROR=ON", "-DCMAKE_BUILD_TYPE=None")
    run("cmake", "--build", build, "--target", "ncmixd", "--parallel", os.cpu_count(), timeout=600)
    program = build / "bin" / "ncmixd"
    assert libraries_of(program) == ["libsodium"]
    needed = run("readelf", "--dynamic", program).stdout
    assert "libsodium" in needed and "gcrypt" not in needed and "IPSec" not in needed

    network = make_network("pair").start(["s"])
    monkeypatch.setattr(daemons, "NCMIXD", program)
    carry(network.start(["t"]).wait())
    assert network["s"].status()["cipher_library"] in libraries_of(NCMIXD)
    assert network["t"].status()["cipher_library"] == "libsodium"
