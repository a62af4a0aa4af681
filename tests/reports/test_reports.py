import json
from functools import partial
from xml.etree import ElementTree

import pytest
from conftest import ROOT

import perfcal
from perfcal.impl.files import replacing
from perfcal.properties.reference import reference_checks

SAMPLES = ROOT / "tests/samples"
NASTY = "<script>document.title='ran'</script>$\\frac{$ \x1b[31m[bold]&\nHOLDS"


def audit(**outputs):
    log = {"p": [0.1, 0.5] * 99, "y": [1, 0] * 99, NASTY: [NASTY, "<b>北</b>"] * 99}
    stated = {"groups": [NASTY], "benchmark": "p", "positive": "1", "independent": True}
    return perfcal.audit(log, forecast="p", outcome="y", **stated, **outputs)


def test_users_text_stays_text_in_the_terminal():
    shown = perfcal.report(audit())
    assert "\x1b" not in shown
    assert "\\x1b[31m[bold]&\\nHOLDS" in shown


def test_junit_tells_failed_from_skipped(tmp_path):
    perfcal.report(SAMPLES / "certificate-1-violated.json", junit=tmp_path / "c.xml")
    suite = ElementTree.parse(tmp_path / "c.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors", "skipped")] == [
        "5",
        "1",
        "0",
        "1",
    ]
    assert "round  x" in suite.find("*/failure").text
    audit(junit=tmp_path / "a.xml")
    assert "<script>" in ElementTree.parse(tmp_path / "a.xml").find("*/*/failure").text


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def write():
        with replacing(tmp_path / "kept") as stream:
            stream.write(b"half")
            raise OSError(28, "No space left on device")

    old = (ROOT / "tests/samples/result-1-recheck.json").read_text()
    (tmp_path / "kept").write_text(old)
    with pytest.raises(perfcal.InputError, match="No space"):
        write()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept", old)]


@pytest.mark.usefixtures("unshrunk")
def test_check_fails_when_the_reference_does(monkeypatch):
    monkeypatch.setattr(reference_checks, "CERTIFIED", [("k29", "poly(p, degree=3)")])
    monkeypatch.setattr("perfcal.commands.check.K29", perfcal.K29Star)
    monkeypatch.setattr(reference_checks, "SIMULATED", 100)
    monkeypatch.setattr("perfcal.commands.check.prove", partial(perfcal.prove, "lemma-4.3"))
    monkeypatch.setattr(reference_checks, "batch_properties", lambda *_: [])
    found = perfcal.check(budget="quick")
    assert (found.exit_code, found.checks[0].status) == (1, "violated")


def test_every_page_works_offline_in_a_browser(tmp_path, cli, tab):
    done = cli("check", "--budget", "quick", "--json", "check.json", "--junit", "check.xml")
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "Report: perfcal-report.html")
    assert perfcal.report(tmp_path / "check.json", html=tmp_path / "again.html") in done.stdout
    assert (tmp_path / "again.html").read_text() == (tmp_path / "perfcal-report.html").read_text()
    audit(html=tmp_path / "audit.html")
    perfcal.prove("theorem-5.1-gap", html=tmp_path / "prove.html")
    perfcal.simulate("early-warning", rounds=500, html=tmp_path / "simulate.html")
    for name in ("holds", "violated"):
        perfcal.report(SAMPLES / f"certificate-1-{name}.json", html=tmp_path / f"{name}.html")
    pages = {
        "perfcal-report": ("holds", 6, "theorem-3.4-sharp"),
        "prove": ("checked", 2, "the gap never closes"),
        "simulate": ("simulated", 4, "sharp bound"),
        "holds": ("holds", 2, "not a proof"),
        "violated": ("violated", 2, "a round late"),
        "audit": ("violated", 2, "<script>document.title='ran'</script>"),
    }
    requests, problems = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: problems.append(message.text))
    for name, (verdict, plots, words) in pages.items():
        tab.goto((tmp_path / f"{name}.html").as_uri())
        tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
        assert tab.text_content("h1") == verdict
        assert (tab.locator("figure svg").count(), tab.locator("script, b").count()) == (
            plots,
            0,
        )
        assert words in tab.inner_text("body")
        if name == "prove":
            assert tab.locator("mfrac").first.bounding_box()["height"] > 20
        for width in (1280, 360):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate("document.documentElement.scrollWidth") <= width, name
    assert (len(requests), problems) == (len(pages), [])


@pytest.mark.parametrize(
    ("field", "value", "place"),
    [("coverage", {"rounds": "many"}, "$.coverage.rounds"), ("checks", [3], "$.checks[0]")],
)
def test_a_saved_result_with_a_field_of_the_wrong_type_is_refused_by_name(
    field, value, place, tmp_path
):
    saved = json.loads((SAMPLES / "certificate-1-holds.json").read_text())
    (path := tmp_path / "edited.json").write_text(json.dumps(saved | {field: value}))
    with pytest.raises(perfcal.InputError, match="is not a whole result") as refusal:
        perfcal.report(path)
    assert place in str(refusal.value)
