import pytest


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["ran"], 2, "No such command 'ran'"),
        (["inspect", "absent*"], 1, "absent*: no file matches it"),
        (["convert", "in.nc", "--to", "netcdf"], 2, "a result is NetCDF already"),
    ],
)
def test_wrong_call_is_named(arguments, status, cause, cli):
    said = cli(*arguments)
    assert (said.exit_code, cause in said.stderr) == (status, True), said.stderr
