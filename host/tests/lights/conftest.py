import numpy as np
import pytest


@pytest.fixture(scope="session")
def lights_30(cases):
    return np.loadtxt(cases / "lights-30.csv", delimiter=",", skiprows=1, usecols=range(1, 31))


@pytest.fixture
def write(tmp_path):
    def write(text, name="input.csv"):
        path = tmp_path / name
        path.write_text(text, encoding="utf-8")
        return path

    return write
