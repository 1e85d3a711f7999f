"""The page, in a real browser. It is lit from overhead, so every value follows from FILTER."""

import io
import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.image import imread

import lightcanopy as lc
from support.exhibits import HOSTILE, mixed_run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="needs the extra `test`")
    if not (path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with api.sync_playwright() as playwright:
        software = [
            "--use-angle=swiftshader",
            "--enable-unsafe-swiftshader",
            "--disable-gpu-compositing",
        ]
        yield (started := playwright.chromium.launch(executable_path=path, args=software))
        started.close()


def opened(browser, path):
    page, requests, errors = browser.new_page(viewport={"width": 820, "height": 480}), [], []
    page.set_default_timeout(180_000)
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: line.type == "error" and errors.append(line.text))
    page.goto(path.as_uri())
    page.locator("body[data-ready]").wait_for()
    return SimpleNamespace(page=page, requests=requests, errors=errors, url=path.as_uri())


@pytest.fixture(scope="module")
def seen(browser, tmp_path_factory):
    """All that one visit showed, for the page costs seconds to load."""
    path = tmp_path_factory.mktemp("page") / "run.html"
    sensors = lc.Sensors([(1.3, 0.5, 0.6)], id=[HOSTILE])
    view = lc.view(mixed_run(), sensors=sensors, title=HOSTILE, light_unit=HOSTILE, rays=16)
    view.save(path, elevation=20, azimuth=180)
    seen = opened(browser, path)
    page = seen.page

    def picture():
        page.wait_for_selector("body[aria-busy=false]")
        return imread(io.BytesIO(page.screenshot(clip=canopy)))[..., :3]

    def hover(pixels):
        row, column = np.median(pixels, axis=0)
        page.mouse.move(canopy["x"] + column, canopy["y"] + row)
        page.wait_for_selector("#tip")
        lines = page.locator("#tip div").all_text_contents()
        page.mouse.move(0, 0)
        page.wait_for_selector("#tip", state="hidden")
        return lines

    canopy = page.locator("#canopy").bounding_box()
    canopy["width"] -= 100  # the legend
    seen.absorbed, seen.legend = picture(), page.locator(".cbtitle text").text_content()
    seen.leaf = hover(coloured(seen.absorbed, "viridis", 64 / 400))
    seen.sensor = hover(coloured(seen.absorbed, "viridis", 1))
    page.get_by_role("button", name="R/FR").click()
    seen.ratio, seen.ratio_legend = picture(), page.locator(".cbtitle text").text_content()
    seen.last_time = page.locator("#time").text_content()
    page.locator("#slider").press("Home")
    seen.earlier = picture()
    return seen


def coloured(picture, palette, share):
    """The pixels of a colour in the scale, allowing for a little shading."""
    wanted = np.array(colormaps[palette](float(share))[:3])
    shade = np.clip(picture @ wanted / (wanted @ wanted), 0.8, 1.1)[..., None]
    return np.argwhere(np.abs(picture - shade * wanted).max(axis=2) < 0.025)


def test_it_asks_for_nothing_and_logs_no_error(seen):
    assert seen.requests == [seen.url]
    assert seen.errors == []
    buttons = seen.page.locator(".modebar-btn").evaluate_all("all => all.map(b => b.dataset.title)")
    assert len(buttons) == 2
    assert not any("Share" in title for title in buttons)


def test_leaves_have_the_colours_of_their_light(seen):
    # The roof absorbs 0.8 of 400, and the leaf 0.8 of the 80 that pass. The sensor ends the scale.
    roof, leaf = (coloured(seen.absorbed, "viridis", light / 400) for light in (320, 64))
    assert min(len(roof), len(leaf)) > 500
    assert roof[:, 0].max() < leaf[:, 0].min()


def test_the_switch_and_the_slider_change_the_picture(seen):
    # R/FR is 1.25 in the open, and a fifth of that under the roof: the two ends of the scale.
    assert seen.ratio_legend == "R/FR"
    assert len(coloured(seen.ratio, "viridis", 64 / 400)) < 50
    shaded = coloured(seen.ratio, "plasma", 0)
    assert len(shaded) > 500
    assert len(coloured(seen.earlier, "plasma", 0)) < 50
    centre = np.median(coloured(seen.earlier, "plasma", 1), axis=0)
    np.testing.assert_allclose(centre, np.median(shaded, axis=0), atol=6)
    assert (seen.last_time, seen.page.locator("#time").text_content()) == ("2.5 days", "1 days")


def test_hover_gives_the_values(seen):
    name, *values, place = seen.leaf
    assert name.startswith(f"{HOSTILE} (part 0, face ")
    assert values == [
        f"Absorbed PAR: 64 ± 0 {HOSTILE}",
        "R/FR: 0.25 ± 0",
        f"Incident PAR: 80 ± 0 {HOSTILE}",
    ]
    assert place in ("At 0.667, 0.333, 0.100 m", "At 0.333, 0.667, 0.100 m")
    assert seen.sensor == [
        f"Sensor {HOSTILE}",
        f"PAR: 400 ± 0 {HOSTILE}",
        "R/FR: 1.25 ± 0",
        "At 1.300, 0.500, 0.600 m",
    ]


def test_a_value_is_shown_to_the_second_digit_of_its_error(seen):
    shown = seen.page.evaluate("[withError(481.44, 9.26), withError(0.99, 0.0114), withError(NaN)]")
    assert shown == ["481.4 ± 9.3", "0.990 ± 0.011", "no light"]


def test_the_charts_have_each_species_and_mark_the_time(seen):
    chart = seen.page.locator(".chart")
    assert chart.evaluate("c => c.data.map(line => [...line.y])") == [[1, 2], [5, 3]]
    assert chart.evaluate("c => c.layout.shapes[0].x0") == 1


def test_labels_stay_text(seen):
    page = seen.page
    assert page.title() == HOSTILE
    assert page.locator("h1, h2, #species span").all_text_contents() == [
        *[HOSTILE] * 2,
        "_b",
        HOSTILE,
    ]
    assert seen.legend == f"Absorbed PAR, {HOSTILE}"
    assert page.locator("img, a[href], a[*|href]").count() == 0
    assert page.evaluate("typeof hit") == "undefined"
