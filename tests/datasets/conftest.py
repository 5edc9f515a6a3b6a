import dataclasses
import hashlib
import http.server
import socket
import threading

import numpy as np
import pandas as pd
import pytest

from tvgroup.datasets import _coordinates, _house_price_file, _house_prices


@pytest.fixture
def repin(monkeypatch):
    def change(module, **fields):
        monkeypatch.setattr(module, "SOURCE", dataclasses.replace(module.SOURCE, **fields))

    return change


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path, repin):
    """No folder, an empty cache, and addresses on a loopback port where nothing listens."""
    monkeypatch.delenv("TVGROUP_DATA", raising=False)
    monkeypatch.setenv("TVGROUP_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}/file"
        for module in (_house_prices, _coordinates):
            repin(module, url=url)
        yield url


@pytest.fixture
def server():
    """A loopback server that answers with its `status` and `content`, and counts `hits`."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.hits += 1
            self.send_response(served.status)
            self.end_headers()
            self.wfile.write(served.content)

        def log_message(self, *args):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.hits, served.status, served.content = 0, 200, b""
        served.url = f"http://127.0.0.1:{served.server_port}/file"
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


@pytest.fixture
def raw(monkeypatch):
    """Made-up levels for three areas, which the loader is told are the published ones."""
    rng = np.random.default_rng(0)
    quarters = [f"{year}q{quarter}" for year in range(1975, 2015) for quarter in range(1, 5)]
    cells = [[10180, 10420, 49740], quarters]
    levels = pd.MultiIndex.from_product(cells, names=["msacode", "quarter"]).to_frame(index=False)
    levels["regioncode"] = np.repeat([8, 2, 1], len(quarters))
    for name, size in {"cpi": 100, "hp": 80, "pipc": 5000}.items():
        levels[name] = (size * rng.uniform(0.8, 1.2, len(levels))).round(2)
    levels["pop"] = rng.integers(20_000, 3_000_000, len(levels))
    fingerprints = {
        name: _house_price_file.fingerprint(levels[name]) for name in _house_price_file.FINGERPRINTS
    }
    monkeypatch.setattr(_house_price_file, "FINGERPRINTS", fingerprints)
    monkeypatch.setattr(_house_price_file, "N_AREAS", 3)
    return levels[list(_house_price_file.COLUMNS)]


@pytest.fixture
def raw_file(raw, tmp_path):
    file = tmp_path / "data" / "data_main.csv"
    file.parent.mkdir()
    raw.to_csv(file, index=False)
    return file


@pytest.fixture
def mirror(server, raw_file, repin):
    server.content = raw_file.read_bytes()
    repin(_house_prices, url=server.url, sha256=hashlib.sha256(server.content).hexdigest())
    return server
