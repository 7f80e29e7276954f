"""The NEON kernel, cross-compiled and run under qemu-user."""
from harness import ROOT, needs_program, run

ARM_GCC = "aarch64-linux-gnu-gcc"
QEMU = "qemu-aarch64"
SOURCES = [*sorted(ROOT.glob("lib/gf/*.c")), ROOT / "lib/util/rng.c",
           ROOT / "tests/support/gf_check.c", ROOT / "tests/cross/gf_digest.c"]
FLAGS = ["-O2", "-Wall", "-Wextra", "-Wconversion", "-Werror", f"-I{ROOT}/lib", f"-I{ROOT}/tests"]


def build(folder, dot, compiler, *more):
    program = folder / dot
    run(compiler, *FLAGS, f"-DDOT={dot}", *SOURCES, *more, "-o", program)
    return program


@needs_program(ARM_GCC, QEMU, "cc")
def test_neon_matches_the_scalar_form_and_isal(tmp_path):
    isal = build(tmp_path, "gf_isal_dot", "cc", ROOT / "tests/support/gf_isal.c", "-lisal")
    expected = run(isal).stdout.split()[1]
    for dot in "ncm_gf_dot_neon", "ncm_gf_dot_scalar":
        output = run(QEMU, build(tmp_path, dot, ARM_GCC, "-static")).stdout
        assert output.split() == ["neon", expected], dot
