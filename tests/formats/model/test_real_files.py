"""Each real background gives back its own values at its own points."""

import eccodes
import netCDF4
import numpy as np
import pyproj
import pytest

from assimprep import InputError
from tests.support.model import wind_at


def from_grib(path, level):
    found = {}
    eccodes.codes_grib_multi_support_on()
    with path.open("rb") as file:
        while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
            name = eccodes.codes_get(handle, "shortName").removeprefix("10")
            kind = eccodes.codes_get(handle, "typeOfLevel"), eccodes.codes_get(handle, "level")
            if name in ("u", "v") and kind == level:
                width = eccodes.codes_get(handle, "Ni") if level[1] == 10 else 1
                for key, array in {name: "values", "lat": "latitudes", "lon": "longitudes"}.items():
                    found[key] = eccodes.codes_get_array(handle, array).reshape(-1, width)
                day, hour = (eccodes.codes_get(handle, f"validity{k}") for k in ("Date", "Time"))
                found["time"] = (
                    f"{day // 10000}-{day // 100 % 100:02}-{day % 100:02}T{hour // 100:02}"
                )
            eccodes.codes_release(handle)
    eccodes.codes_grib_multi_support_off()
    return found


def from_netcdf(path):
    with netCDF4.Dataset(path) as dataset:
        u, v = ("u10", "v10") if "u10" in dataset.variables else ("x_wind_10m", "y_wind_10m")
        lat, lon = (np.array(dataset[name][:], float) for name in ("latitude", "longitude"))
        if lat.ndim == 1:
            lon, lat = np.meshgrid(lon, lat)
        time = netCDF4.num2date(dataset["time"][1], dataset["time"].units).isoformat()
        u, v = (dataset[name][1].filled(np.nan) for name in (u, v))
    return {"u": u, "v": v, "lat": lat, "lon": lon, "time": time}


def own_values(path):
    if path.suffix == ".nc":
        return from_netcdf(path)
    return from_grib(
        path, ("isobaricInhPa", 1000) if "o80" in path.name else ("heightAboveGround", 10)
    )


PLAIN = ["gfs_global.grib2", "gfs_steps.grib1", "ifs_o80_1000hpa.grib1", "hourly_latlon.nc"]
GRID_RELATIVE = [
    "nam_lambert.grib2",
    "arome_arctic_lambert.grib1",
    "knmi_rotated.grib1",
    "metcoop_lambert.nc",
    "polar_stereographic.nc",
]


@pytest.mark.parametrize("name", PLAIN + GRID_RELATIVE)
@pytest.mark.slow
def test_values_at_grid_points(name, data):
    path = data / "background" / name
    own = own_values(path)
    names = {"u": "u:1000", "v": "v:1000"} if "o80" in name else {}
    u, v = wind_at(path, own["lat"], own["lon"], own["time"], "earth", **names)
    np.testing.assert_allclose([u, v], [own["u"].ravel(), own["v"].ravel()], atol=0.002)


@pytest.mark.parametrize("name", GRID_RELATIVE)
def test_rotation_follows_the_bearing_of_the_grid_lines(name, data):
    path = data / "background" / name
    own = own_values(path)
    lat, lon, geodesic = own["lat"], own["lon"], pyproj.Geod(ellps="sphere")
    ahead = geodesic.inv(lon[1:-1], lat[1:-1], lon[2:], lat[2:])[0]
    behind = geodesic.inv(lon[1:-1], lat[1:-1], lon[:-2], lat[:-2])[0]
    y_axis = np.exp(-1j * np.radians(ahead)) - np.exp(-1j * np.radians(behind))
    expected = ((own["u"] + 1j * own["v"])[1:-1] * y_axis / abs(y_axis)).ravel()
    u, v = wind_at(path, lat[1:-1], lon[1:-1], own["time"])
    assert np.nanmax(abs(expected - (own["u"] + 1j * own["v"])[1:-1].ravel())) > 0.5
    np.testing.assert_allclose(u + 1j * v, expected, atol=0.02)


def test_file_without_a_surface_wind_says_what_it_holds(data):
    with pytest.raises(InputError, match=r"o80.*no 10 m u wind.*u \(1000 hPa\).*2020-03-08T12"):
        wind_at(data / "background" / "ifs_o80_1000hpa.grib1", 0, 0, "2020-03-08T12")
