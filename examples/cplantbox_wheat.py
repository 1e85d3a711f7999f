"""The PAR that each leaf of CPlantBox's wheat absorbs as it grows.

    pip install cplantbox
    python examples/cplantbox_wheat.py [HOST:PORT] > leaves.csv

Without an address it starts a server of its own. CPlantBox is under the GPL, and is no part of
lightcanopy.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import plantbox

import lightcanopy as lc
from lightcanopy.bridge import messages as bridge

WHEAT = "structural/plant/Triticum_aestivum_test_2021_shapeType2.xml"
METRES_A_CM = 0.01
LEAF = bridge.StepMaterial(
    reflectance={"par": 0.1, "blue": 0.1, "red": 0.06, "far_red": 0.43},
    transmittance={"par": 0.05, "blue": 0.05, "red": 0.02, "far_red": 0.42},
    transmission="diffuse",
)


def blade(leaf: Any) -> bridge.StepMesh:
    """A strip between the blade's two edges. The nodes of the sheath have no edges.

    CPlantBox's own PlantVisualiser can give many times a leaf's area, so it is not used.
    """
    nodes = [leaf.getLeafVis(node) for node in range(leaf.getNumberOfNodes())]
    edges = [(point.x, point.y, point.z) for pair in nodes if len(pair) == 2 for point in pair]
    rungs = np.arange(0, len(edges) - 2, 2)
    return bridge.StepMesh(
        name=str(leaf.getId()),
        vertices=METRES_A_CM * np.reshape(edges, (-1, 3)),
        faces=(rungs[:, None, None] + [(0, 1, 2), (1, 3, 2)]).reshape(-1, 3),
    )


def ask(server: lc.Client, message: bridge.Hello | bridge.Step) -> Any:
    reply = server.send(message)
    if isinstance(reply, bridge.Error):
        sys.exit(reply.message)
    return reply


plant = plantbox.MappedPlant(2)
plant.readParameters(str(Path(plantbox.data_path(), WHEAT)))
plant.initialize(False)

print("day,leaf,area_cm2,cplantbox_area_cm2,absorbed_par,absorbed_par_stderr")
with lc.Client(sys.argv[1] if len(sys.argv) > 1 else "stdio") as server:
    par = ask(server, bridge.Hello(name="wheat", total_rays=50_000)).par_index
    for day in range(7, 29, 7):
        plant.simulate(7, False)
        leaves = {str(leaf.getId()): leaf for leaf in plant.getOrgans(plantbox.leaf)}
        noon = [
            bridge.StepLight(type="sun", par=900, elevation=35 + day / 3, azimuth=180),
            bridge.StepLight(type="sky", par=300, model="overcast"),
        ]
        blades = [blade(leaf) for leaf in leaves.values()]
        step = bridge.Step(time=day, meshes=blades, materials=[LEAF], lights=noon, absorb=True)
        got = ask(server, step).absorbed
        for row, name in enumerate(got.organ):
            areas = got.area[row] / METRES_A_CM**2, leaves[name].leafArea(True)
            figures = *areas, got.value[row, par], got.stderr[row, par]
            print(day, name, *(f"{figure:.5g}" for figure in figures), sep=",")
