"""The tutorial explains the output line by line, so it must show what the commands print."""
from harness import CONF, ROOT, ncmix

TUTORIAL = (ROOT / "docs/guide/tutorial.md").read_text()


def test_the_comparison_and_the_plan_are_as_shown():
    assert ncmix("compare", CONF / "butterfly.ini").stdout in TUTORIAL
    plan = ncmix("solve", CONF / "butterfly.ini").stdout
    assert plan.removesuffix("Proven optimal.\n") in TUTORIAL


def test_the_ports_are_as_shown(tmp_path):
    ports = ncmix("generate", CONF / "butterfly.ini", "-o", tmp_path).stdout.split("\n\n")[1]
    assert ports.startswith("FLOW") and ports in TUTORIAL
