"""ncmix import: each format, and each as people save it. The samples are the fuzzer's seeds."""
import gzip
import unicodedata

import pytest

from harness import ROOT, ncmix, ncmix_json
from test_import import convert, edges, graphml, node, sections

SAMPLES = {name: (ROOT / "tests/fuzz/corpus/topology" / name).read_text(encoding="utf-8")
           for name in ("yed.graphml", "zoo.gml", "sndlib.xml", "sndlib.txt")}
GML, SNDLIB = SAMPLES["zoo.gml"], SAMPLES["sndlib.txt"]
ZURICH = {"latitude": "47.37", "longitude": "8.55"}
each_sample = pytest.mark.parametrize("name", SAMPLES)


def convert_bytes(tmp_path, data, *flags, **options):
    """The file's name says nothing of its format."""
    (tmp_path / "topology").write_bytes(data)
    return ncmix("import", tmp_path / "topology", "--bandwidth", *flags, **options)


def bandwidths(done):
    return {title: link.get("bandwidth") for title, link in sections(done, "link").items()}


def test_yed_gives_names_places_and_the_directions_that_were_drawn():
    done = convert(SAMPLES["yed.graphml"], "--bandwidth")
    assert sections(done, "node") == {"Zurich": {"x": "0", "y": "100"}, "Besancon": {}, "Koln": {}}
    assert sections(done, "link") == {
        "Zurich Besancon": {"cost": "1", "bandwidth": "1gbit", "duplex": "yes"},
        "Zurich Koln": {"cost": "1", "bandwidth": "20mbit"},
        "Koln Besancon": {"cost": "1", "bandwidth": "1gbit"}}
    assert "group boxes left out: 1" in done.stderr and "go both): 2" in done.stderr


def test_the_default_of_a_key_holds_where_no_data_does():
    keys = ('<key id="a" for="node" attr.name="lat"><default>10</default></key>'
            '<key id="o" attr.name="lon"><default>20</default></key>'
            '<key id="e" for="edge" attr.name="label"><default>not a node</default></key>'
            '<key id="w" for="edge" attr.name="weight"><default>4</default></key>')
    done = convert(f'<graphml>{keys}<graph><node id="p"/><node id="q"><data key="a">-5</data>'
                   f'</node>{edges("pq")}</graph></graphml>', "--cost", "weight")
    assert sections(done, "node") == {"p": {"latitude": "10", "longitude": "20"},
                                      "q": {"latitude": "-5", "longitude": "20"}}
    assert sections(done, "link")["p q"]["cost"] == "4"


def test_gml_gives_places_parallel_links_and_speeds_on_request():
    done = convert(GML, "--bandwidth")
    assert sections(done, "node")["Zurich"] == ZURICH and "not read: Country" in done.stderr
    assert bandwidths(done) == {"Zurich Besancon": "2500mbit", "Besancon Koln": "622080kbit",
                                "Besancon Koln 2": "100mbit"}
    plain = convert(GML)
    assert not any(bandwidths(plain).values()) and "--bandwidth keeps it): 3" in plain.stderr
    slow = convert(GML, "--bandwidth", "--rate", "100mbit")
    assert len(bandwidths(slow)) == 2 and "too slow for one lane" in slow.stderr


def test_gml_has_entities_comments_and_directions():
    text = ('# a comment\nCreator "%s" graph[directed 1 node[id 1 label "Z&#252;rich &amp; co"]'
            'node[id 2 label "K&ouml;ln &#x141;" graphics[x 1 y -2]]'
            'edge[source 1 target 2 graphics[fill "#000000"]]]')
    done = convert(text % "igraph")
    assert sections(done, "node") == {"Zurich_co": {}, "Koln_L": {"x": "1", "y": "-2"}}
    assert sections(done, "link") == {"Zurich_co Koln_L": {"cost": "1"}}
    assert sections(convert(text % "yFiles"), "link")["Zurich_co Koln_L"]["duplex"] == "yes"


@pytest.mark.parametrize("speed, flags, bandwidth, note", [
    (40, [], "40mbit", "taken for Mbit/s"), (4e7, [], "40mbit", "taken for bit/s"),
    (40, ["--unit", "gbit"], "40gbit", ""), ('"fast"', [], None, "for lack of a speed")])
def test_a_speed_with_no_unit_is_guessed_aloud(speed, flags, bandwidth, note):
    done = convert(f"graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 bw {speed} ] ]",
                   "--bandwidth", *flags)
    assert bandwidths(done) == {"n0 n1": bandwidth}
    assert note in done.stderr and bool(note) == bool(done.stderr)


@pytest.mark.parametrize("name", ["sndlib.xml", "sndlib.txt"])
def test_sndlib_gives_demands_that_solve_serves(tmp_path, name):
    done = convert(SAMPLES[name], "--bandwidth", "--rate", "10mbit", "--cost", "weight")
    assert sections(done, "node")["Zurich"] == ZURICH
    assert bandwidths(done) == {"Zurich Besancon": "100mbit", "Besancon Koln": "155mbit"}
    assert sections(done, "flow") == {"D1": {"source": "Zurich", "units": "3"},
                                      "D2": {"source": "Besancon"}}
    assert sections(done, "terminal") == {"Koln": {"demands": "D1, D2"}}
    assert all(note in done.stderr for note in ("smallest module: 1", "zero", "admissible paths"))
    assert ncmix_json("solve", "/dev/stdin", input=done.stdout)["cost"] == 3 * 3 + 4 * 7.5
    assert sections(convert(SAMPLES[name], "--demands", 1), "flow") == {"D1": {"source": "Zurich"}}
    assert list(sections(convert(SAMPLES[name], "--flows", "a=Koln:Zurich"), "flow")) == ["a"]


def test_sndlib_keeps_the_largest_demands_that_fit_and_coordinates_off_the_globe():
    done = convert("NODES ( a ( 300 7 ) b ( 1 2 ) ) LINKS ( l ( a b ) 0 0 0 0 ( ) ) DEMANDS (\n"
                   + "".join(f"d{i} ( a b ) 1 {i + 1} UNLIMITED\n" for i in range(1030)) + ")")
    assert list(sections(done, "flow")) == [f"d{i}" for i in range(6, 1030)]
    assert "at most 1024 units: 6" in done.stderr
    assert sections(done, "node")["a"] == {"x": "300", "y": "7"}


def test_coordinates_reach_the_node_files(tmp_path):
    ncmix("generate", "/dev/stdin", "-o", tmp_path, input=convert(GML).stdout)
    assert "latitude = 47.37\nlongitude = 8.55\n" in (tmp_path / "Zurich.ini").read_text()


@pytest.mark.parametrize("keys, message", [
    ("latitude = 1", ':2: latitude needs "longitude" beside it'), ("y = 0", 'y needs "x"'),
    ("latitude = 91\nlongitude = 0", "from -90 to 90")])
def test_a_network_file_with_a_faulty_place_is_refused(keys, message):
    assert message in ncmix("solve", "/dev/stdin", input=f"[node a]\n{keys}\n", status=2).stderr


def test_half_a_place_is_left_out_and_counted():
    done = convert(graphml(node(0, place=(1,)) + node(1, place=("1,5", "2,5"))))
    assert sections(done, "node") == {"n0": {}, "n1": {}} and "not valid: 2" in done.stderr


@each_sample
def test_a_file_as_people_save_it_reads_as_the_clean_one(tmp_path, name):
    text = SAMPLES[name]
    clean = convert_bytes(tmp_path, text.encode()).stdout
    variants = [text.encode(encoding) for encoding in (
        "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le")]
    variants += [text.replace("\n", "\r\n").encode("utf-8-sig"), text.replace("\n", "\r").encode(),
                 ("\n \n" + text.rstrip().replace("  ", "\t")).encode(),
                 text.replace("UTF-8", "ISO-8859-1").encode()]
    declared = ["ISO-8859-1", "windows-1252"]
    declared += ["ISO-8859-15", "macintosh", "cp850", "GB18030", "IBM037"] * text.startswith("<")
    variants += [text.replace("UTF-8", encoding).encode(encoding) for encoding in declared]
    for data in variants:
        assert convert_bytes(tmp_path, data).stdout == clean, data[:60]
    assert convert_bytes(tmp_path, text.encode("cp850"), "--encoding", "cp850").stdout == clean
    decomposed = convert_bytes(tmp_path, unicodedata.normalize("NFD", text).encode()).stdout
    assert unicodedata.normalize("NFC", decomposed) == clean


@each_sample
def test_a_doubtful_encoding_is_named(tmp_path, name):
    xml = SAMPLES[name].startswith("<")
    said = convert_bytes(tmp_path, SAMPLES[name].encode("latin-1"), status=2 if xml else 0).stderr
    assert ("holds a byte that is not UTF-8" if xml else "read as Windows-1252") in said
    assert "--encoding" in said
    assert "unpack" in convert_bytes(tmp_path, gzip.compress(b"graph []"), status=2).stderr


@each_sample
def test_a_file_that_is_cut_short_is_refused(tmp_path, name):
    for part in (0.4, 0.7, 0.98):
        done = convert(SAMPLES[name][:int(part * len(SAMPLES[name]))], status=2)
        assert done.stderr.startswith("ncmix: /dev/stdin:") and not done.stdout


@each_sample
def test_other_commands_point_to_import(tmp_path, name):
    (tmp_path / "g").write_text(SAMPLES[name], encoding="utf-8")
    assert "run: ncmix import" in ncmix("solve", tmp_path / "g", status=2).stderr


@pytest.mark.parametrize("text, message", [
    ('<?xml version="1.0" encoding="klingon"?><graphml/>', 'the encoding "klingon" is unknown'),
    (GML.replace("target 2", "target 7"), ':30: an edge ends at "7"'),
    (GML.replace("    target 1\n", ""), ":23: an edge lacks its source or its target"),
    (GML.replace('"Köln"', "“Köln am Rhein”"), "a quote that is missing or is not a plain"),
    (GML + "]", "closes no list"),
    ("graph [" + "a [" * 100, "nested too deeply"),
    (SNDLIB.replace("25.00", "25,00"), ':20: "25,00" has a comma'),
    (SNDLIB.replace("D2 ( Besançon", "D2 ( Paris"), ':21: a demand ends at "Paris"'),
    (SNDLIB.replace("100.00 0.00", "100.00"), ':15: "(" is out of place; SNDlib writes a link as'),
    ("?SNDlib native format; type: solution\nLINK-CONFIGURATIONS ( )", "not a model or solution"),
], ids=lambda value: value[-20:])
def test_a_faulty_file_is_refused_by_line(text, message):
    assert message in convert(text, status=2).stderr
