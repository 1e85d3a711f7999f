"""`by` against pandas on the rows."""

import numpy as np
import pandas as pd
import pytest

import lightcanopy as lc
from support.canopies import SKY, scene_of, sheet
from support.stands import SUN_AND_SKY, mixture, written_out

BANDS = ["blue", "red", "far_red", "par"]


@pytest.fixture(scope="module")
def light():
    return lc.absorb(mixture(), SUN_AND_SKY, method="surfaces", total_rays=3000)


@pytest.fixture(scope="module")
def rows(light):
    rows = light.to_frame()
    rows["plant"] = rows.groupby(["part", "instance"]).ngroup()
    # Materials without a name are numbered as they first appear, and one name is one material.
    clover = lc.CLOVER_LEAF.name or 4
    rows["material"] = rows["part"].map({0: 0, 1: "weed", 2: 2, 4: "weed", 5: clover})
    return rows


def test_rows_run_by_part_then_instance_then_face(light, rows):
    expected = [
        (index, instance, face, "unlabelled" if part.mesh.organ is None else part.mesh.organ[face])
        for index, part in enumerate(mixture().parts)
        for instance in range(1 if part.at is None else len(part.at))
        for face in range(len(part.mesh.faces))
    ]
    assert list(rows[["part", "instance", "face", "organ"]].itertuples(index=False)) == expected
    areas = np.concatenate([part.mesh.area for part in written_out(mixture()).parts])
    np.testing.assert_allclose([light.area, rows["area"]], [areas, areas])
    np.testing.assert_array_equal(rows["absorbed_red"], light.absorbed[:, 1])


@pytest.mark.parametrize(
    "keys",
    [
        "organ",
        "plant",
        "instance",
        "part",
        "material",
        "plant organ",
        "organ part",
        "material instance organ",
    ],
)
def test_groups_are_sums_and_means_by_area(light, rows, keys):
    keys = keys.split()
    ours = light.by(*keys)

    def summed(values):
        return values.groupby([rows[key] for key in keys], sort=False).sum()

    area = summed(rows["area"])
    assert list(ours.index) == list(area.index)
    np.testing.assert_allclose(ours["area"], area)
    np.testing.assert_array_equal(ours["rays"], summed(rows["rays"]))
    for band in BANDS:
        for name in (f"absorbed_{band}", f"front_{band}", f"back_{band}"):
            np.testing.assert_allclose(ours[name], summed(rows[name] * rows["area"]) / area)
        np.testing.assert_allclose(ours[f"total_{band}"], summed(rows[f"total_{band}"]))
        variance = summed(rows[f"total_{band}_stderr"] ** 2)
        np.testing.assert_allclose(ours[f"total_{band}_stderr"] ** 2, variance)


def test_keys_may_be_a_list(light):
    pd.testing.assert_frame_equal(light.by(["part", "organ"]), light.by("part", "organ"))


def test_labels_keep_their_types():
    square = sheet(1, 0.5)
    labels = ([7, 10**12], ["7", "leaf"], None, np.array([7, 3], np.uint8))
    scene = scene_of(*[lc.Mesh(square.vertices, square.faces, organ=each) for each in labels])
    frame = lc.absorb(scene, SKY, total_rays=100).by("organ")
    assert list(frame.index) == [7, 10**12, "7", "leaf", "unlabelled", 3]
    assert list(frame["area"]) == [1, 0.5, 0.5, 0.5, 1, 0.5]
