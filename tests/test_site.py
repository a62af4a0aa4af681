"""The manual builds into a site with no broken link, which works in a browser with no network."""

import shutil
import subprocess
import sys

from conftest import ROOT


def build(source, site, *options):
    command = [sys.executable, "-m", "sphinx", "-q", "-W", "-c", ROOT / "docs", *options]
    return subprocess.run([*command, source, site], capture_output=True, text=True)


def test_the_site_builds_and_works_offline(tmp_path, request):
    built = build(ROOT, tmp_path)
    assert built.returncode == 0, built.stderr
    tab, requests = request.getfixturevalue("tab"), []  # links are checked even with no browser
    tab.on("request", lambda sent: requests.append(sent.url))

    tab.goto(f"{(tmp_path / 'search.html').as_uri()}?q=witness")
    tab.locator("#search-results a", has_text="Witness").first.wait_for()

    tab.set_viewport_size({"width": 380, "height": 800})
    for name in ("index", "docs/tutorial", "docs/kernels", "docs/api/results", "docs/benchmarks"):
        tab.goto((tmp_path / f"{name}.html").as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= 380, name
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)"), name
        if name == "docs/kernels":
            assert tab.locator("math").first.bounding_box()["height"] > 0
            assert "\\" not in tab.inner_text("article")
    assert [url for url in requests if not url.startswith("file:")] == []


def test_broken_links_fail_the_build(tmp_path):
    (source := tmp_path / "source").mkdir()
    shutil.copy(ROOT / "docs/glossary.md", source)
    links = "[a](glossary.md#witness) [b](gone.md) [c](glossary.md#missing) ![d](lost.svg)"
    (source / "start.md").write_text(f"# Start\n\n{links}\n")
    only_these = ["-D", "root_doc=start", "-D", "include_patterns=*.md"]
    built = build(source, tmp_path / "site", *only_these)
    about_start = [line for line in built.stderr.splitlines() if "start.md" in line]
    assert built.returncode == 1
    assert len(about_start) == 3, built.stderr
    assert all(name in built.stderr for name in ("gone", "missing", "lost.svg"))
