import configparser
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_importing_loads_nothing_heavy():
    script = "import sys, tvgroup, tvgroup.datasets; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    heavy = {"matplotlib", "statsmodels", "linearmodels", "pooch", "openpyxl", "rdata", "requests"}
    assert "tvgroup" in loaded
    assert not heavy & set(loaded)


def test_every_file_of_the_package_would_be_installed():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    packages = [file.parent for file in (ROOT / "tvgroup").rglob("__init__.py")]
    installed = set()
    for package in packages:
        name = ".".join(package.relative_to(ROOT).parts)
        listed = [setup["options.package_data"].get(key, "*.py") for key in ("*", name)]
        for pattern in ["*.py", *",".join(listed).split(",")]:
            installed.update(package.glob(pattern.strip()))
    files = {file for file in (ROOT / "tvgroup").rglob("[!.]*") if file.is_file()}
    assert {file for file in files - installed if file.suffix != ".pyc"} == set()
