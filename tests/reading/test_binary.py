"""Excel, MATLAB, NumPy and Parquet files, for tables and rings alike."""

import struct

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from emdyn.core.errors import InputError
from emdyn.reading.hints import Hints
from emdyn.reading.opening import open_whole
from emdyn.reading.record import read_record
from emdyn.reading.variables import is_table_of_variables, read_table

T = 2 + 0.25 * np.arange(12)
RING = np.random.default_rng(0).normal(size=(12, 6)).round(6)
V = RING[:, :3]


def xlsx(file, columns):
    book = openpyxl.Workbook()
    book.active.append(["Notes, since", 2020])
    sheet = book.create_sheet("data")
    sheet.append(["A title"])
    sheet.append([])
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        sheet.append([None, None, *row])
    sheet["P6"] = "a remark"
    book.save(file)


def xls(file, columns):
    """The records of Excel 2: a start, labels, numbers and an end."""
    records = [(0x09, struct.pack("<HH", 2, 0x10))]
    for i, (name, values) in enumerate(columns.items()):
        records.append((4, struct.pack("<HH3xB", 0, i, len(name)) + name.encode()))
        records += [(3, struct.pack("<HH3xd", j + 1, i, value)) for j, value in enumerate(values)]
    for kind, body in [*records, (0x0A, b"")]:
        file.write(struct.pack("<HH", kind, len(body)) + body)


def mat73(file, arrays):
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, values in arrays.items():
            stored = root.create_dataset(f"s/{name}", data=np.atleast_2d(values).T, compression=4)
            stored.attrs["MATLAB_class"] = np.bytes_("double")
    file.seek(0)
    file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


BUNDLES = {
    "mat": lambda file, arrays: savemat(file, arrays | {"gain": 2.0, "note": "text"}),
    "struct": lambda file, arrays: savemat(file, {"s": arrays}, do_compression=True),
    "mat73": mat73,
    "npz": lambda file, arrays: np.savez_compressed(file, **arrays),
}
WRITERS = BUNDLES | {
    "xlsx": xlsx,
    "xls": xls,
    "parquet": lambda file, columns: pd.DataFrame(columns).to_parquet(file),
    "npy": lambda file, columns: np.save(file, np.column_stack(list(columns.values()))),
}


@pytest.fixture
def saved(tmp_path):
    def save(write, content):
        with (tmp_path / "data.txt").open("w+b") as file:
            write(file, content)
        return tmp_path / "data.txt"

    return save


@pytest.mark.parametrize("kind", WRITERS)
def test_columns_are_read_as_a_table_or_a_ring(kind, saved):
    path = saved(WRITERS[kind], {"t": T} | dict(zip("xyz", V.T, strict=True)))
    found = read_table(path).measurements
    assert is_table_of_variables(path) and found.names == ("x", "y", "z")
    assert_array_equal(np.c_[found.times, found.values], np.c_[T, V])
    path = saved(WRITERS[kind], {"t": T} | {f"s{i}": site for i, site in enumerate(RING.T)})
    record = read_record(path)
    assert not is_table_of_variables(path) and record.step == 0.25
    assert_array_equal(record.series[0], RING)


@pytest.mark.parametrize("kind", [kind for kind in WRITERS if kind != "xls"])
def test_cut_and_oversized_files_are_refused(kind, saved, monkeypatch):
    path = saved(WRITERS[kind], {"t": np.zeros(500), "x": np.zeros(500)})
    with monkeypatch.context() as patch, pytest.raises(InputError, match="unpacking this file"):
        patch.setattr("emdyn.reading.limits.MAX_BYTES", 6000)
        read_table(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="truncated"):
        read_table(path)


@pytest.mark.parametrize("kind", BUNDLES)
def test_matrices_are_turned_to_fit_their_vectors(kind, saved):
    path = saved(BUNDLES[kind], {"tt": T, "x": np.arange(6) / 2, "u": RING.T + 1e-12j})
    (series,) = read_record(path).series
    assert_array_equal(series, RING)
    assert_array_equal(series["site"], np.arange(6) / 2)
    assert open_whole(path, Hints())["u"].dims == ("x", "tt")
    path = saved(BUNDLES[kind], {"states": V.T, "u": RING[:, 3], "dt": 0.25})
    found = read_table(path, wanted={"x", "y", "z", "u"}).measurements
    assert_array_equal(np.c_[found.times, found.values], np.c_[T - 2, RING[:, :4]])


def test_a_square_matrix_needs_a_hint(saved):
    square = np.c_[RING, -RING]
    path = saved(savemat, {"t": T, "u": square.T})
    with pytest.raises(InputError, match="--time columns"):
        read_record(path)
    assert_array_equal(read_record(path, time="columns").series[0], square)


def test_cells_are_series(saved):
    def cell(*arrays):
        return np.array([*arrays, None], object)[:-1]

    path = saved(savemat, {"Time": cell(T[:5], T[5:]), "Y": cell(V[:5].T, V[5:].T)})
    found = read_table(path).measurements
    assert found.starts == (0, 5)
    assert_array_equal(np.c_[found.times, found.values], np.c_[T, V])


def test_pickles_are_never_opened(saved, tmp_path):
    class Telltale:
        def __reduce__(self):
            return (tmp_path / "opened").touch, ()

    for write in (np.save, np.savez):
        with pytest.raises(InputError, match="pickled"):
            read_table(saved(write, np.array([Telltale()])))
    assert not (tmp_path / "opened").exists()


def test_sheets_and_their_dates(tmp_path):
    frame = pd.DataFrame({"when": pd.date_range("2020-01-01", periods=12, freq="12h"), "x": T})
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        frame.to_excel(book, sheet_name="a")
        frame.assign(x=-T).to_excel(book, sheet_name="b", index=False)
    with pytest.raises(InputError, match="--sheet"):
        read_table(path)
    for sheet, sign in (("a", 1), ("b", -1), (2, -1)):
        table = read_table(path, sheet=sheet)
        assert_array_equal(table.times, frame["when"])
        assert_array_equal(table.measurements.values, sign * T[:, None])


def test_a_step_stands_in_for_times():
    assert read_record(RING, step="1e-1").step == 0.1
    assert_allclose(read_table(V, step=0.1).measurements.times, np.arange(12) / 10)
    assert_array_equal(read_table(np.c_[T, V], time=1).measurements.times, T)
    for read, source in ((read_record, pd.DataFrame(RING, T)), (read_table, {"t": T, "x": T})):
        with pytest.raises(InputError, match="times of their own"):
            read(source, step=0.1)
    with pytest.raises(InputError, match="positive"):
        read_table(V, step=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_round_numbers_are_outliers_and_not_placeholders(sign):
    values = RING.copy()
    for size in (100, 1000, 1e4, 1e6, 1e9, 1e16):
        values[3, 2] = sign * size
        assert_array_equal(read_record(values).series[0], values)
    for size in (999, 999.9999, 999999999, 32767, 2**31, 9.96921e36, 1e20, 3e25):
        values[3, 2] = sign * size
        with pytest.raises(InputError, match="seems to mean missing"):
            read_record(values)
