"""Derive the package's state outlines from the Census boundaries in the npm package us-atlas.

pip install shapely
npm pack us-atlas@3.0.1
python datasets/make_state_outlines.py us-atlas-3.0.1.tgz
"""

import argparse
import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from shapely import LineString, Polygon

TARGET = Path(__file__).parents[1] / "tvgroup" / "datasets" / "files" / "state_outlines.csv"
TOLERANCE = 0.05  # degrees
SMALLEST_ISLAND = 0.08  # square degrees
LAST_STATE_CODE = 56  # the territories come after


def simplified_arcs(topology: dict) -> list[NDArray]:
    """Simplify each border once, so that neighbouring states still meet."""
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = (np.cumsum(steps, axis=0) * scale + shift for steps in topology["arcs"])
    return [np.array(LineString(arc).simplify(TOLERANCE).coords) for arc in arcs]


def outer_rings(state: dict, arcs: list[NDArray]) -> list[NDArray]:
    """Join a state's arcs into rings, and keep its mainland and its larger islands."""
    polygons = state["arcs"] if state["type"] == "MultiPolygon" else [state["arcs"]]
    rings = [
        np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in polygon[0]])
        for polygon in polygons
    ]
    rings = [ring for ring in rings if ring[:, 0].max() < 0]  # some Aleutians lie past 180
    least = min(SMALLEST_ISLAND, max(Polygon(ring).area for ring in rings))
    return [ring for ring in rings if Polygon(ring).area >= least]


def outlines(topology: dict) -> pd.DataFrame:
    arcs = simplified_arcs(topology)
    states = sorted(topology["objects"]["states"]["geometries"], key=lambda state: state["id"])
    rings = [
        (state["properties"]["name"], ring.round(2))
        for state in states
        if int(state["id"]) <= LAST_STATE_CODE
        for ring in outer_rings(state, arcs)
    ]
    vertices = pd.concat(
        pd.DataFrame({"state": name, "ring": number, "lon": ring[:, 0], "lat": ring[:, 1]})
        for number, (name, ring) in enumerate(rings, start=1)
    )
    return vertices[(vertices != vertices.shift()).any(axis=1)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Rebuild the package's state outlines.")
    parser.add_argument("archive", help="the .tgz file that `npm pack us-atlas@3.0.1` writes")
    with tarfile.open(parser.parse_args().archive) as archive:
        topology = json.load(archive.extractfile("package/states-10m.json"))
    outlines(topology).to_csv(TARGET, index=False, lineterminator="\n")
