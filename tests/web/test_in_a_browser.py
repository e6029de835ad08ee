"""svdb serve as a process, and a curator at Chromium."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from helpers import site, vcf
from playwright.sync_api import expect, sync_playwright

import svdb

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")]

ID = "</title><script>hacked=1</script>"
SAMPLE = "<img src=x onerror=\"hacked='1'\"> 研究 &a=#/.."
REASON = "<b>one</b> event {{ 7 * 7 }}"


@contextmanager
def served(*options):
    command = [sys.executable, "-m", "svdb", "serve", "--db", "db", "--port", "0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
            errors = server.communicate()[1]
    assert errors == ""


def test_from_a_search_to_the_effect_of_a_decision(laboratory):
    vcf("cases/odd.vcf", site(20_150, name=ID, rest="GT 1/1"), samples=[SAMPLE])
    svdb.curate("job.toml")
    with served("--edit") as address, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        expect.set_options(timeout=60_000)
        requests, complaints = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        heading, variants = page.locator("h1"), page.locator("#locus .variant")

        def search(text):
            page.keyboard.press("/")
            page.keyboard.insert_text(text)
            with page.expect_navigation():
                page.keyboard.press("Enter")

        # The locus, by keyboard and mouse.
        page.goto(address)
        search("abc1")
        expect(variants).to_have_count(2)
        expect(page.locator("#locus .gene")).to_contain_text("ABC1")
        with page.expect_navigation():
            page.keyboard.press("-")
        expect(heading).to_have_text("chr1:13,001-31,000")
        box = page.locator("#locus").bounding_box()
        page.mouse.move(box["x"] + 0.25 * box["width"], box["y"] + 5)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 5, steps=2)
        with page.expect_navigation():
            page.mouse.up()
        expect(heading).to_have_text(re.compile(r"chr1:8,[45]\d\d-26,[45]\d\d"))

        # A variant, and names that look like markup.
        variants.filter(has_text="SVDB000000003").click()
        expect(heading).to_have_text("SVDB000000003")
        expect(page.locator(".picture img")).not_to_have_js_property("naturalWidth", 0)
        page.get_by_text("and 1 more").click()
        expect(page.get_by_text(ID, exact=True)).to_be_visible()
        page.get_by_role("link", name=SAMPLE).click()
        expect(heading).to_have_text(SAMPLE)
        page.wait_for_load_state()
        search(ID)
        expect(heading).to_have_text(ID)
        assert page.evaluate("window.hacked") is None

        # A decision. Enter alone takes none.
        page.get_by_role("link", name="Review").click()
        page.get_by_label("Reason").fill(REASON)
        page.get_by_label("Reason").press("Enter")
        page.get_by_role("button", name="Keep them apart").click()
        page.get_by_role("button", name="Undo").click()
        expect(page.locator(".pending")).to_have_count(0)
        page.get_by_label("Reason").fill(REASON)
        page.get_by_role("button", name="Join them").click()
        expect(page.locator(".pending")).to_contain_text(f"Pending: join SVDB000000002 SVDB000000003 {REASON}")
        assert len(Path("decisions.tsv").read_text().splitlines()) == 3

        # The job, while the server runs.
        svdb.curate("job.toml")
        page.reload()
        expect(page.get_by_text("Nothing needs a look.")).to_be_visible()
        search("SVDB3")
        expect(heading).to_have_text("SVDB000000002")
        expect(page.locator("main")).to_contain_text("4 samples with this variant")
        expect(page.locator("main")).to_contain_text(REASON)

        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert complaints == [] and {url.split("/")[2] for url in requests} == {address.split("/")[2]}
