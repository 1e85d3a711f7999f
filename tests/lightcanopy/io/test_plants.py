"""Plants from other programs. cases/vtk-*.vtp are one 2 x 3 plane twice, as VTK 9.7 wrote it."""

from pathlib import Path

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import lightcanopy as lc
from plantmodels.greenlab.shapes import Drawing

CASES = Path(__file__).parent / "cases"
SEEDS = range(4)


def words(values, between=" "):
    return between.join(map(repr, np.ravel(values).tolist()))


def volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6


@pytest.mark.parametrize(
    ("name", "area", "height", "organs"),
    [
        ("leaf.vtp", 0.004, 0.1, {"leaf"}),
        ("leaf.opf", 0.004, 0.3, {"Leaf_2"}),
        ("two-plants.ops", 0.008, 0.3, {"plant1/Leaf_2", "plant2/Leaf_2"}),
        ("leaf.geom", 0.5, 1, {"leaf"}),
        ("tree-cylinders.csv", 1.570796, None, {"cylinder_0", "cylinder_1"}),
        ("disc-leaves.def", 0.070686, None, {0, 1, 2}),
    ],
)
def test_areas_heights_and_organs(name, area, height, organs):
    mesh = lc.read_mesh(CASES / name)
    assert mesh.area.sum() == pytest.approx(area, rel=1e-5)
    assert set(mesh.organ.tolist()) == organs
    if height:
        assert_allclose(mesh.vertices[mesh.faces, 2], height)


def test_the_highest_axis_of_the_tree():
    rings = lc.read_mesh(CASES / "tree-cylinders.csv").vertices.reshape(4, -1, 3)
    assert rings.mean(axis=1)[:, 2].max() == pytest.approx(2.8)


def test_an_ops_file_is_a_scene_with_a_plot(write):
    scene = lc.read_scene(CASES / "two-plants.ops").scene
    assert scene.tile == (0, 0, 1, 0.5)
    assert_allclose(scene.parts[0].at[:, :3, 3], [(0.25, 0.25, 0), (0.75, 0.25, 0)])
    entry = f"tile = 'auto'\n[[meshes]]\nfile = '{CASES / 'two-plants.ops'}'\norgans = 'material'"
    scene = lc.read_scene(write("a.toml", entry)).scene
    assert (scene.tile, set(scene.parts[0].mesh.organ)) == ((0, 0, 1, 0.5), {"Leaf"})


@pytest.mark.parametrize("path", sorted(CASES.glob("vtk-*.vtp")), ids=lambda path: path.stem)
def test_vtks_own_encodings_of_polygons_and_strips(path, area_vectors):
    assert_allclose(area_vectors(lc.read_mesh(path)).sum(axis=0), (0, 0, 12), atol=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_polydata_keeps_its_labels(write, seed):
    rng = np.random.default_rng(seed)
    points, radius = rng.uniform(0, 50, (9, 3)), rng.uniform(0.1, 1)

    def array(name, values):
        kind = "Float64" if np.asarray(values).dtype.kind == "f" else "Int32"
        return f'<DataArray type="{kind}" Name="{name}" format="ascii">{words(values)}</DataArray>'

    mesh = lc.read_mesh(
        write(
            "a.vtp",
            '<VTKFile type="PolyData"><PolyData><Piece NumberOfPoints="9" NumberOfVerts="1" '
            f'NumberOfLines="1" NumberOfPolys="2"><Points>{array("p", points)}</Points><CellData>'
            f"{array('organType', [1, 3, 4, 4])}{array('id', [0, 5, 6, 7])}"
            f"{array('radius', [0, radius, 0, 0])}</CellData>"
            f"<Lines>{array('connectivity', [6, 7, 8])}{array('offsets', [3])}</Lines>"
            f"<Polys>{array('connectivity', range(6))}{array('offsets', [3, 6])}</Polys>"
            "</Piece></PolyData></VTKFile>",
        )
    )
    length = np.linalg.norm(np.diff(points[6:], axis=0), axis=1).sum()
    assert mesh.select("stem_5").area.sum() == pytest.approx(2 * np.pi * radius * length / 1e4)
    assert_allclose(mesh.select("leaf_7").vertices, points[3:6] / 100)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("in_degrees", [False, True])
def test_an_organ_is_tapered_placed_and_planted(write, seed, in_degrees):
    rng = np.random.default_rng(seed)
    turn, shift = Rotation.random(random_state=seed).as_matrix(), rng.uniform(0, 50, 3)
    (base, top, scale), place = rng.uniform(0.5, 3, 3), rng.uniform(0, 9, 3)
    write(
        "my plant.opf",
        '<opf><meshBDD><mesh Id="7" enableScale="true"><points>0 -1 0 2 0 1 1 1 0</points>'
        '<faces>0 1 2</faces></mesh></meshBDD><shapeBDD><shape Id="0"><meshIndex>7</meshIndex>'
        '</shape></shapeBDD><topology class="Axis" id="1"><geometry><mat>1</mat></geometry>'
        '<branch class="Leaf" id="4"><geometry><shapeIndex>0</shapeIndex>'
        f"<mat>{words(np.column_stack([turn, shift]))}</mat><dUp>{top}</dUp><dDwn>{base}</dDwn>"
        "</geometry></branch></topology></opf>",
    )
    angles = np.array([0, 1, 1]) * (90 if in_degrees else np.pi / 2)
    plot = write("a.ops", f"1 3 my plant.opf {words([*place, scale, *angles])}\n#\n-1 1 1\n")
    tapered = np.array([(0, -base, 0), (2, 0, top), (1, (base + top) / 2, 0)])
    x, y, z = ((tapered @ turn.T + shift) * scale / 100).T
    # A quarter twist gives (-y, x, z), and leaning flat towards +x then gives this.
    assert_allclose(lc.read_mesh(plot).vertices, np.column_stack([z, x, y]) + place, atol=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_geom_transforms_nest(write, seed):
    rng = np.random.default_rng(seed)
    points, (scale, shift) = rng.uniform(-1, 1, (3, 3)), rng.uniform(0.5, 2, (2, 3))
    text = f"""(# a
        comment #) TriangleSet blade {{ # another
        PointList [{", ".join(f"<{words(own, ',')}>" for own in points)}] IndexList [[0,1,2]] }}
        Material green {{ Ambient <0,90,0> }} Sphere unused {{ }}
        Shape s {{ Id 12 Appearance green Geometry Translated {{ Translation <{words(shift, ",")}>
          Geometry EulerRotated {{ Azimuth 90 Roll 90 Geometry Group {{ GeometryList [
            Scaled {{ Scale <{words(scale, ",")}> Geometry blade }},
            Oriented {{ Primary <0,1,0> Secondary <0,0,1>
              Geometry AxisRotated {{ Angle 180 Geometry blade }} }} ] }} }} }} }}"""
    mesh = lc.read_mesh(write("a.geom", text))
    # A quarter roll and a quarter turn, like that orientation, take (x, y, z) to (z, x, y).
    inner = np.concatenate([points * scale, (points * (-1, -1, 1))[:, [2, 0, 1]]])
    assert_allclose(mesh.vertices[mesh.faces.ravel()], inner[:, [2, 0, 1]] + shift, atol=1e-12)
    assert set(mesh.organ) == {"12"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Box { Size <1,2,3> }", 48),
        ("Scaled { Scale <-1,1,1> Geometry Box { } }", 1),
        ("Cylinder { Slices 4 Radius 1 Height 3 }", 6),
        ("Cone { Slices 4 Radius 1 Height 3 }", 2),
        ("Frustum { Slices 4 Radius 1 Height 3 }", 3.5),
        ("Tapered { BaseRadius 2 TopRadius 1 Geometry Cylinder { Slices 4 Height 3 } }", 3.5),
        ("Sphere { Slices 4 Stacks 4 Radius 1 }", (2 + 2**0.5) * 2 / 3),
    ],
)
def test_geom_solids_are_closed_and_face_outwards(write, text, expected):
    assert volume(lc.read_mesh(write("a.geom", text))) == pytest.approx(expected)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", ["ends", "axes", "TreeQSM", "bare"])
def test_cylinders_keep_their_sides_and_axes(write, seed, layout):
    rng = np.random.default_rng(seed)
    (start, end), radius = rng.uniform(0, 5, (2, 6, 3)), rng.uniform(0.01, 0.2, (6, 1))
    length = np.linalg.norm(end - start, axis=1, keepdims=True)
    header, values, options = (
        "startX;startY;startZ;endX;endY;endZ;radius_cyl",
        [start, end, radius],
        {},
    )
    if layout == "bare":
        names = [f"{point}_{axis}" for point in ("start", "end") for axis in "xyz"] + ["radius"]
        header, options = "", {"columns": {name: at for at, name in enumerate(names, 1)}}
    elif layout != "ends":
        values = [radius, length, start, (end - start) / length, np.ones((6, 3))]
        header = "radius;length;start.x;start.y;start.z;axis.x;axis.y;axis.z;a;b;branch"
        if layout == "TreeQSM":
            header = "radius (m);length (m);start_point;axis_direction;parent;extension;branch"
    text = "\n".join([header, *(words(row, ";") for row in np.hstack(values))]).replace(";", "\t")
    mesh = lc.read_mesh(write("a.txt", text), **options)
    assert_allclose(mesh.area.reshape(6, -1).sum(axis=1), (2 * np.pi * radius * length)[:, 0])
    assert_allclose(mesh.vertices.reshape(6, 2, -1, 3).mean(axis=2), np.stack([start, end], 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_discs_keep_their_area_and_normal(write, area_vectors, seed):
    rng = np.random.default_rng(seed)
    radius, centre = rng.uniform(0.01, 0.2, (5, 1)), rng.uniform(0, 9, (5, 3))
    normal = Rotation.random(5, random_state=seed).apply([0, 0, 1])
    mesh = lc.read_mesh(write("a.def", "\n".join(map(words, np.hstack([radius, centre, normal])))))
    assert_allclose(area_vectors(mesh).reshape(5, -1, 3).sum(axis=1), np.pi * radius**2 * normal)
    assert_allclose(mesh.vertices.reshape(5, -1, 3).mean(axis=1), centre)


@pytest.mark.parametrize(("seed", "suffix"), [*enumerate(["xyz", "csv", "ply", "las", "laz"])])
def test_a_scanned_leaf_keeps_its_area_and_its_plane(tmp_path, area_vectors, seed, suffix):
    rng, turn = np.random.default_rng(seed), Rotation.random(random_state=seed)
    flat = np.column_stack([rng.uniform(0, 0.2, (12_000, 2)), rng.normal(0, 5e-4, 12_000)])
    points, path = turn.apply(flat) + np.array([3, 4, 5]), tmp_path / f"a.{suffix}"
    if suffix == "ply":
        trimesh.PointCloud(points).export(path)
    elif suffix == "xyz":
        np.savetxt(path, points, header="12000", comments="")
    elif suffix == "csv":
        np.savetxt(path, points[:, ::-1], delimiter=",", header="//Z,Y,X", comments="")
    else:
        laspy = pytest.importorskip("laspy", reason="needs the extra las")
        cloud = laspy.create(point_format=1)
        cloud.header.scales = [1e-5] * 3
        cloud.x, cloud.y, cloud.z = np.vstack([points, points * (1, 1, 0)]).T
        cloud.classification = np.repeat([5, 2], 12_000)  # the second half is ground
        cloud.write(path)
    mesh = lc.read_mesh(path, voxel=0.01)
    assert mesh.area.sum() == pytest.approx(0.04, rel=0.05)
    assert abs(area_vectors(mesh).sum(axis=0) @ turn.apply([0, 0, 1])) > 0.99 * mesh.area.sum()
    assert np.abs(turn.inv().apply(mesh.vertices - (3, 4, 5))[:, 2]).max() < 0.002


SQUARE = np.indices((20, 20, 1)).reshape(3, -1).T / 100 + (1, 2, 3)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("id,x_m,y_m,z_m", "{n},{x},{y},{z}", {}),
        ("Point,Northing,Easting,Height", "{n},{y},{x},{z}", {}),
        ("label,x,y,z,note", ",{x},{y},{z},", {}),
        ("label,x,y,z,i", "leaf 1, {x}, {y}, {z}, 7\n,,,,", {}),
        ('"label" "x" "y" "z"', '"{n}" "leaf 1" {x} {y} {z}', {}),
        ("X (mm);Y (mm);Z (mm)", "{x}e3;{y}e3;{z}e3", {}),
        ("Units: centimetres\nx y z", "{x}e2 {y}e2 {z}e2", {}),
        ("0 0 0 0", "{n} {z} {x} {y}", {"skip": 1, "columns": {"x": 3, "y": 4, "z": 2}}),
        ("n,a,b,c", "{n},{x},{y},{z}", None),
        ("", "{n} {x} {y} {z}", None),
    ],
)
def test_the_columns_and_unit_of_points(write, header, row, options):
    rows = (row.format(n=n, x=x, y=y, z=z) for n, (x, y, z) in enumerate(SQUARE))
    path = write("a.txt", "\n".join([header, *rows]))
    if options is None:
        with pytest.raises(lc.InputError, match=r"not clear which are x, y and z.*columns="):
            lc.read_mesh(path, voxel=0.04)
        return
    vertices = lc.read_mesh(path, voxel=0.04, **options).vertices
    assert_allclose([vertices.min(axis=0), vertices.max(axis=0)], SQUARE[[0, -1]], atol=0.006)


@pytest.mark.parametrize("record", ["keys", "text"])
def test_a_survey_in_feet(tmp_path, record):
    laspy = pytest.importorskip("laspy", reason="needs the extra las")
    cloud = laspy.create(point_format=1)
    cloud.x, cloud.y, cloud.z = SQUARE.T
    if record == "keys":
        number, data = 34735, np.array([1, 1, 0, 1, 3076, 0, 1, 9003], "<u2").tobytes()
    else:
        number, data = 2112, b'PROJCS["a",UNIT["US survey foot",0.304800609601219]]\0'
    cloud.vlrs.append(laspy.VLR("LASF_Projection", number, record_data=data))
    cloud.write(tmp_path / "a.las")
    assert_allclose(lc.read_mesh(tmp_path / "a.las", voxel=0.015).vertices[:, 2], 3 * 0.3048)


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("All lengths in cm\n{}\n0;0;0;0;0;200;10", ""),
        ("{}\ncm;cm;cm;cm;cm;cm;cm\n0;0;0;0;0;200;10", ""),
        ("{0}\n9;9;9;9;9;9;9\n{0}\n0;0;0;0;0;2.000;100", "skip = 2\ndecimal = ','\nunit = 'mm'"),
    ],
)
def test_the_unit_and_options_of_cylinders(write, content, keys):
    write("a.csv", content.format("sx;sy;sz;ex;ey;ez;radius"))
    scene = lc.read_scene(write("a.toml", f"[[meshes]]\nfile = 'a.csv'\n{keys}")).scene
    assert scene.parts[0].mesh.area.sum() == pytest.approx(0.4 * np.pi)


@pytest.mark.parametrize(
    ("plot", "names", "numbers", "turned"),
    [
        ("# T xOrigin yOrigin zOrigin xSize ySize\nT 1 2 0 3 4 flat", "scale", "0 0 0 0", 1),
        ("# T xmin ymin zmin xmax ymax\nT 1 2 0 4 6 flat", "inclinationAzimut", "2 0 180 0", -1),
    ],
)
def test_archimeds_plots_have_corners_and_no_scale(write, plot, names, numbers, turned):
    write("leaf.opf", (CASES / "leaf.opf").read_bytes())
    text = f"{plot}\n#sceneId plantId file x y z {names}\n1 1 leaf.opf 0 0 0 {numbers}"
    scene = lc.read_scene(write("a.ops", text)).scene
    assert scene.tile == (1, 2, 4, 6)
    assert_allclose(scene.parts[0].at[0], np.diag([turned, turned, 1, 1]), atol=1e-12)


DOUBLING = "Box a0 { }" + "".join(
    f" Group a{n + 1} {{ GeometryList [a{n}, a{n}] }}" for n in range(60)
)


@pytest.mark.parametrize(
    ("name", "content", "phrase"),
    [
        ("a.geom", "\nShape { Geometry BezierPatch { } }", "Line 2 has a BezierPatch"),
        ("a.geom", "Shape { Geometry lost }", "lost"),
        ("a.geom", "Box { Size <1,2,3>", "cut short"),
        ("a.geom", DOUBLING, "the limit is"),
        ("a.opf", "<opf><meshBDD>", "cut short"),
        ("a.ops", "1 1 lost.opf 0 0 0 1 0 0", "Line 1"),
        ("a.vtp", '<!DOCTYPE a [<!ENTITY b "c">]><VTKFile/>', "entities"),
        ("a.def", "0.1 0 0 1 0 0 1\n0.1 0 0 1 0 0", "Line 2"),
        ("a.txt", "id sx sy sz ex ey ez radius\nTotal 0 0 0 0 0 2 1", "summary"),
        ("a.txt", "x,y,z\n1,2,3", "give voxel"),
        ("a.xyz", "id,x,y,z\na,0,0,1\nb,0,1,1\nTotal,0,1,2\n", "summary"),
        ("a.xyz", "0 0 0\n0 0 0.01\n0 0.01 0\n", "voxel=0.04"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(refused, name, content, phrase):
    refused(name, content, phrase)


def test_a_scene_takes_other_libraries_geometry():
    box, scene = trimesh.creation.box((1, 2, 3)), lc.Scene(ground=None)
    several = trimesh.Scene()
    several.add_geometry(box, node_name="left", transform=np.diag([-1.0, 1, 1, 1]))
    drawing = Drawing(box.vertices, box.faces, np.arange(12) // 6, np.zeros(12), ("stem", "leaf"))
    for given, organs in (
        (box, None),
        (box.triangles, None),
        (several, ["left"] * 12),
        (drawing, ["stem"] * 6 + ["leaf"] * 6),
        ({7: box.triangles[:2].tolist(), 3: box.triangles[2:], 9: []}, [7] * 2 + [3] * 10),
    ):
        mesh = scene.add(given).mesh
        assert volume(mesh) == pytest.approx(6)
        assert (None if mesh.organ is None else mesh.organ.tolist()) == organs
    with pytest.raises(lc.InputError, match=r"mesh\['a'\] has shape \(3, 3\)"):
        scene.add({"a": box.triangles[0]})
