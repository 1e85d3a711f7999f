import html
import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, rc_context
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from PIL import Image

import lightcanopy as lc
from lightcanopy.charts.panels import COLOURS
from lightcanopy.scene.layout import Layout
from lightcanopy.scene.mesh import triangle_areas
from lightcanopy.viewer import pictures
from lightcanopy.viewer.camera import Camera
from lightcanopy.viewer.display_mesh import display_mesh_of
from plantmodels.lsystem import Stand
from support import herbs
from support.exhibits import FILTER, HOSTILE, OVERHEAD, filters, mixed_run, square


def only_moment(*arguments, **options):
    (snapshot,) = lc.view(*arguments, **options)._content.snapshots
    return snapshot


def display_mesh(scene, most, region=None):
    return display_mesh_of(scene, Layout(scene), region, most, 0)


def fine_square(cells):
    x, y = np.mgrid[0 : 1 : (cells + 1) * 1j, 0 : 1 : (cells + 1) * 1j]
    index = np.arange(x.size).reshape(x.shape)
    a, b, c, d = index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]
    faces = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    return lc.Mesh(np.column_stack([x.ravel(), y.ravel(), np.ones(x.size)]), faces)


def test_values_and_errors_are_those_of_an_upright_leaf_over_coloured_ground():
    # Each side sees half the sky and half the ground, so both together get 1 + albedo.
    at = np.column_stack([np.arange(400), np.zeros(400), np.full(400, 5)])
    scene = lc.Scene(ground=[0.2, 0.1, 0.7])
    scene.add(lc.Mesh([(0, 0, 0), (0.01, 0, 0), (0, 0, 0.01)], [(0, 1, 2)]), FILTER, at=at)
    light = only_moment(scene, lc.Sky(100), rays=64).light
    for key, truth in {"incident_par": 120, "absorbed_par": 96, "r_fr": 1.1 / 1.7}.items():
        value, error = light[key]
        assert abs(value.mean() - truth) < 4 * value.std() / 20
        # The spread of 400 values is known to 3.5%.
        assert np.sqrt(np.mean(error**2)) == pytest.approx(value.std(), rel=0.15)


def test_what_is_not_drawn_still_shades():
    scene = filters(square(0, 0, 0.1, 0.5), square(-1, -1, 1, 30))
    snapshot = only_moment(scene, OVERHEAD, region=(0, 0, 1, 1), rays=16)
    np.testing.assert_allclose(snapshot.light["incident_par"][0], [80, 80], rtol=1e-5)
    assert "2 of the scene's 4 triangles" in " ".join(snapshot.notes)


def test_a_billion_triangles_make_a_small_page_with_true_values(tmp_path):
    # Squares stand in pairs, one over the other, and the upper ones are the odd instances.
    at = np.stack(np.meshgrid(np.arange(160) * 2, np.arange(160) * 2, [0, 1]), -1).reshape(-1, 3)
    scene = lc.Scene(ground=None)
    scene.add(fine_square(100), FILTER, at=at)
    snapshot = only_moment(scene, OVERHEAD, max_triangles=3000, rays=16, out=tmp_path / "a.html")
    assert 2500 < len(snapshot.corners) <= 3000
    expected = np.where(snapshot.names["instance"] % 2, 320, 64)
    # A rare sample lies within rounding of an edge, where it counts half for each triangle.
    assert np.isclose(snapshot.light["absorbed_par"][0], expected, rtol=1e-5).mean() > 0.995
    assert "Simplified from 1,024,000,000 triangles" in " ".join(snapshot.notes)
    assert (tmp_path / "a.html").stat().st_size < 6e6


def test_a_fine_surface_is_merged_and_a_thin_stalk_survives():
    leaf, scene = fine_square(80), lc.Scene()
    stalk = [(0, 0, 0), (1e-4, 0, 0), (0, 0, 0.01), (1e-4, 0, 0.01)]
    faces = [*leaf.faces, *np.add([(0, 1, 2), (1, 3, 2)], len(leaf.vertices))]
    scene.add(lc.Mesh([*leaf.vertices, *stalk], faces))
    drawn, real, row, notes = display_mesh(scene, 2000)
    assert len(drawn) <= 2000
    assert "enlarged" not in notes[0]
    assert triangle_areas(drawn).sum() == pytest.approx(1, abs=0.15)
    assert triangle_areas(drawn[row >= 12_800]).sum() == pytest.approx(1e-6, rel=0.15)
    assert np.abs(drawn - real).max() < 0.06


def test_thinning_keeps_the_area_of_each_part_and_leaves_large_triangles_alone():
    scene = filters(square(0, 0, 3))
    for index, size in enumerate((1e-4, 4e-4)):
        scene.add(lc.leaf_cloud(1, (0, 0, 1, 1), height=(index, index + 0.9), leaf_area=size))
    drawn, real, row, _ = display_mesh(scene, 1000)
    assert len(drawn) <= 1000
    np.testing.assert_array_equal(drawn[row < 2], square(0, 0, 3).vertices[[(0, 1, 2), (0, 2, 3)]])
    part = np.digitize(row, [2, 10_002])
    np.testing.assert_allclose(np.bincount(part, triangle_areas(drawn)), 1, atol=0.005)
    np.testing.assert_allclose(drawn.mean(axis=1), real.mean(axis=1), atol=1e-12)


def test_a_region_takes_whole_instances():
    scene = lc.Scene()
    scene.add(square(-0.5, -0.5, 1), at=[(0, 0, 0), (2, 0, 0), (4, 0, 0)])
    assert display_mesh(scene, 100, (1.9, -0.1, 2.1, 0.1)).row.tolist() == [2, 3]


def test_a_long_run_shares_one_limit():
    run = mixed_run()
    run.frames[1].scene = filters(lc.leaf_cloud(0.5, (0, 0, 1, 1)))
    run.frames += [run.frames[1]] * 3
    sizes = [len(m.corners) for m in lc.view(run, max_triangles=101, rays=16)._content.snapshots]
    assert sizes[0] == 2
    assert all(40 < size <= 50 for size in sizes[1:])


def test_other_bands_and_darkness_can_be_viewed(tmp_path):
    scene = lc.Scene(bands=("uv", HOSTILE))
    scene.add(square(0, 0, 1), lc.Material(0.5))
    light = only_moment(scene, lc.Sky(1), rays=16, colour=f"incident_{HOSTILE}").light
    assert list(light)[:-2] == [
        f"incident_{HOSTILE}",
        "absorbed_uv",
        "incident_uv",
        f"absorbed_{HOSTILE}",
    ]
    dark = lc.view(filters(square(0, 0, 1)), [], rays=16, out=tmp_path / "night.html")
    assert np.isnan(dark._content.snapshots[0].light["r_fr"][0]).all()
    assert dark.plot("r_fr").images


def test_the_camera_has_east_on_the_right_and_keeps_map_coordinates():
    far = np.array([5e5, 5e6, 0])
    leaves = square(0, 0, 0, 0.01), square(0.02, 0.02, 0, 0.01)
    corners = np.concatenate([leaf.vertices[leaf.faces] for leaf in leaves]) + far
    hit = Camera(90, 180).shoot(corners, corners[0], 100, margin=1e-9).hit
    assert [hit[10, 20] // 2, hit[80, 90] // 2, hit[10, 90], hit[80, 20]] == [0, 1, -1, -1]
    assert np.mean(hit >= 0) == pytest.approx(2 / 9, abs=0.02)


def test_a_picture_has_the_colours_of_its_legend_and_any_label(tmp_path):
    sensors = lc.Sensors([(2, 0.5, 0)])
    view = lc.view(mixed_run(), sensors=sensors, rays=16, title=HOSTILE, light_unit=HOSTILE)
    for time, key, share in (1, "absorbed_par", 320 / 400), (2.5, "incident_par", 1.0):
        panel = view.plot(key, time=time, elevation=90, azimuth=180)
        image, (left, right, bottom, top) = (
            panel.images[0].get_array(),
            panel.images[0].get_extent(),
        )
        row, column = (0.3 - bottom) / (top - bottom), (0.6 - left) / (right - left)
        pixel = image[int(row * image.shape[0]), int(column * image.shape[1])]
        np.testing.assert_allclose(pixel, colormaps["viridis"](share)[:3], atol=0.01)
    legend = panel.figure.axes[-1]
    assert legend.get_ylim() == pytest.approx((0, 400), rel=1e-5)
    assert legend.get_ylabel() == f"Incident PAR, {HOSTILE}"
    view.save(tmp_path / "a.png")  # as mathematics, the label would not parse
    assert imread(tmp_path / "a.png").shape[1] == 1200


@pytest.mark.parametrize(("height", "tile"), [(0.005, None), (10, (0, 0, 5, 5))])
def test_side_and_top_have_one_scale(tmp_path, height, tile):
    # An upright square in red and a level one in blue, so each shows in one view only.
    level = square(0, 0, 0, side := 0.3 * height)
    upright = level.vertices[:, [0, 2, 1]] + (0, 0, height - side)
    parts = [(upright, level.faces, (1, 0, 0)), (level.vertices, level.faces, (0, 0, 1))]
    pictures.side_and_top(parts, tmp_path / "a.png", tile)
    red, green, blue = np.moveaxis(imread(tmp_path / "a.png")[..., :3], -1, 0)
    rows = 1 if tile is None else 3  # of copies, which hide each other from the side
    assert (red > green + 0.2).sum() > 1000
    assert (blue > green + 0.2).sum() == pytest.approx(rows * (red > green + 0.2).sum(), rel=0.08)


def test_a_run_without_plants_is_its_charts_and_a_notebook_gets_the_page(tmp_path):
    view = lc.view(mixed_run(frames=False), out=tmp_path / "a.html", title=HOSTILE)
    page = re.fullmatch(r'<iframe [^<>]* srcdoc="([^"<>]*)"></iframe>', view._repr_html_())
    assert page[1] == html.escape((tmp_path / "a.html").read_text("utf-8"))
    with pytest.raises(lc.InputError, match="without geometry"):
        view.plot()


@pytest.fixture
def view_command(command, monkeypatch, tmp_path):
    def run(*arguments, code=0):
        done = command("view", *arguments, code=code)
        return done.stderr if code else done.stdout

    monkeypatch.chdir(tmp_path)
    (tmp_path / "leaf.obj").write_text("v 0 0 1\nv 1 0 1\nv 0 1 1\nf 1 2 3\n")
    return run


def test_the_default_page_replaces_only_a_view(view_command, tmp_path):
    assert view_command("leaf.obj") == view_command("leaf.obj") == "Saved in leaf.html\n"
    (tmp_path / "leaf.html").write_text("mine")
    assert "--out" in view_command("leaf.obj", code=2)
    assert (tmp_path / "leaf.html").read_text() == "mine"


@pytest.mark.parametrize(("out", "rays"), [("a.png", 16), ("a.html", None)])
def test_a_picture_of_organs_spends_few_rays_on_their_light(view_command, monkeypatch, out, rays):
    monkeypatch.setattr(lc, "view", spy := Mock())
    view_command("leaf.obj", "--colour", "organ", "--out", out)
    assert spy.call_args.kwargs["rays"] == rays


def test_the_command_views_a_run_folder(view_command, tmp_path):
    run = lc.grow("clover", until=3, frames=2, light="fixed")
    run.save("run")
    assert view_command("run/run.toml", "--rays", 16) == "Saved in run.html\n"
    assert "--par" in view_command("run", "--par", 100, code=2)
    first, last = lc.view(lc.load_run("run"), rays=16)._content.snapshots
    assert first.time < last.time == 3
    assert triangle_areas(last.corners).sum() == pytest.approx(run.mesh.area.sum(), rel=1e-4)
    assert set(last.organs) == set(run.mesh.organ)
    assert run.plot("leaves").lines[0].get_ydata().tolist() == run.steps["leaves"].tolist()
    assert "Living leaves" in run._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("leaf.obj --out leaf.obj", ".html"),
        ("leaf.obj --out nowhere/a.png", "no folder"),
        ("leaf.obj --colour rfr", "Did you mean 'r_fr'"),
        ("leaf.obj --region 5,5,6,6", "holds nothing"),
        ("leaf.obj --region 1,1,0,0", "region"),
        ("leaf.obj --time 3", "frame of a run"),
        ("leaf.obj --elevation 120", "elevation"),
        ("leaf.obj --max-triangles 0", "max_triangles"),
        (".", "no run.toml"),
        ("absent.ply", "no such file"),
    ],
)
def test_a_mistake_is_one_message_and_writes_nothing(view_command, tmp_path, arguments, cause):
    assert cause in view_command(*arguments.split(), code=2)
    assert [path.name for path in tmp_path.iterdir()] == ["leaf.obj"]


@pytest.mark.parametrize(("subject", "cause"), [("a.ply", "read_mesh"), (lc.Scene(), "empty")])
def test_what_cannot_be_viewed_is_named(subject, cause):
    with pytest.raises(lc.InputError, match=cause):
        lc.view(subject)


@pytest.fixture(scope="module")
def poles():
    members = [{"species": herbs.in_memory()["plain"], "name": n, "plants": 1} for n in "ba"]
    sim = lc.Simulation(members, until=3, frames=3, density=900, endless=True, light="fixed")
    sim.advance()
    return sim


def share_of(picture, colour):
    """The share of a picture that has the hue of a colour, however it is shaded."""
    rgb, wanted = np.asarray(picture.convert("RGB")) / 255, np.array(to_rgb(colour))
    cosine = rgb @ wanted / np.maximum(np.linalg.norm(rgb, axis=2), 1e-9) / np.linalg.norm(wanted)
    return np.mean(cosine > 0.999)


@pytest.mark.slow
def test_a_simulation_is_coloured_by_species_or_by_the_users_values(poles, tmp_path):
    few = {"rays": 16, "out": tmp_path / "a.png"}
    lc.view(poles, colour="species", time=3, dpi=40, **few)
    with Image.open(few["out"]) as picture:
        assert picture.width == 8 * 40
        assert min(share_of(picture, colour) for colour in COLOURS[:2]) > 0.01
    mesh = poles.result().mesh
    values = pd.Series(mesh.vertices[mesh.faces, 2].mean(axis=1), name="Height, m")
    view = lc.view(poles, colour=values, limits=(0, 2), colormap="magma", rays=16)
    (snapshot,) = view._content.snapshots
    np.testing.assert_allclose(snapshot.light["values"][0], snapshot.corners[..., 2].mean(axis=1))
    bar = view.plot().figure.axes[-1]
    assert (bar.get_ylabel(), bar.get_ylim()) == ("Height, m", (0, 2))
    centres = snapshot.corners.mean(axis=1)[:, :2]
    assert ((centres >= 0) & (centres <= view._content.tile[2:])).all()
    for options, message in [
        ({"colour": [1, 2]}, "for each of the"),
        ({"limits": (2, 1)}, "a low and a high"),
        ({"colormap": "sunset"}, "matplotlib's"),
        ({"colour": "organ", "limits": (0, 1)}, "for numbers"),
    ]:
        with pytest.raises(lc.InputError, match=message):
            lc.view(poles, **options)


@pytest.mark.slow
def test_a_run_is_animated_and_a_stand_is_shown_in_photons(poles, tmp_path):
    lc.view(poles, rays=16, out=tmp_path / "a.gif", dpi=40)
    with Image.open(tmp_path / "a.gif") as animation:
        assert animation.n_frames == 3
    stand = Stand(herbs.in_memory()["plain"], light=lc.Canopy(lc.Sky(1), fixed=True))
    stand.step(2)
    view = lc.view(stand, lc.Sky(lc.daylight(300)), rays=16, out=tmp_path / "a.pdf")
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")
    assert view.plot().figure.axes[-1].get_ylabel() == "Absorbed PAR, µmol/m²/s"
    assert [text.get_text() for text in view.plot("organ").get_legend().texts] == ["Tube", "Leaf"]
    with pytest.raises(lc.InputError, match="several frames"):
        view.save(tmp_path / "b.gif")


@pytest.mark.parametrize("colour", ["absorbed_par", "organ", "own"])
def test_a_caption_gives_an_error_only_for_light(colour, tmp_path):
    plant = lc.example_plant()
    view = lc.view(plant, colour=plant.area if colour == "own" else colour, rays=16)
    with rc_context({"svg.fonttype": "none"}):
        view.save(tmp_path / "a.svg", dpi=20)
    assert ("error is" in (tmp_path / "a.svg").read_text("utf-8")) == (colour == "absorbed_par")
