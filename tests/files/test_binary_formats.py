import datetime
import gzip
import io
import pickle
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import mmwrite, savemat

from ll1model._files import limits

A = np.array([[1.5, 0, 3, 0], [0, -2, 0, 1], [4, 0, 0, 0.25]])
B = np.array([1.0, -2, 0.5])


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def save_v73(path, **variables):
    """As MATLAB lays them out: transposed, complex as a pair of fields, sparse as a group."""

    def stored(values):
        return (
            np.rec.fromarrays([values.real, values.imag], names="real,imag")
            if values.dtype == complex
            else values
        )

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if sparse.issparse(value):
                node = file.create_group(name)
                node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                node["data"], node["ir"] = stored(value.data), value.indices.astype("u8")
                node["jc"] = value.indptr.astype("u8")
            else:
                node = file.create_dataset(name, data=stored(value.T))
            node.attrs["MATLAB_class"] = np.bytes_("double")


def save_workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


SAVERS = {
    "v4": lambda path, **variables: savemat(path, variables, format="4"),
    "v5": lambda path, **variables: savemat(path, variables),
    "v7": lambda path, **variables: savemat(path, variables, do_compression=True),
    "v7.3": save_v73,
}


@pytest.mark.parametrize("version", SAVERS)
@pytest.mark.parametrize("matrix", [A, A * (1 + 2j)], ids=["real", "complex"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_mat_files(read_files, version, matrix, form):
    SAVERS[version]("P.MAT", A=form(matrix), b=B[None], x0=np.ones((4, 1)))
    problem = read_files("P.MAT")
    assert sparse.issparse(problem.A) == (form is sparse.csc_array)
    assert_array_equal(dense(problem.A), matrix)
    assert_array_equal(problem.b, B)
    assert problem.notes == ["P.MAT:A: left out: variable x0"]


def test_the_fields_of_a_struct(read_files):
    savemat("p.mat", {"Problem": {"A": sparse.csc_array(A), "b": B[:, None], "title": "west"}})
    problem = read_files("p.mat")
    assert (problem.A_from, problem.b.tolist()) == ("p.mat:Problem.A", B.tolist())


def test_variables_are_chosen_by_name_or_by_being_the_only_fit(read_files):
    np.savez("usual.npz", X=A, y=B, w=2 * B)
    np.savez("unnamed.npz", A, B)
    np.savez("two.npz", M=A, N=2 * A, u=B, v=2 * B)
    assert_array_equal(read_files("usual.npz").b, B)
    assert_array_equal(read_files("unnamed.npz").A, A)
    assert_array_equal(read_files("two.npz:N", target="v").b, 2 * B)
    assert_array_equal(read_files("two.npz:N", "two.npz:u").A, 2 * A)
    with pytest.raises(ValueError, match=r"no variable is clearly a matrix A. It holds M \(3×4\), N"):
        read_files("two.npz")
    with pytest.raises(ValueError, match=r"right-hand side b with 3 entries.*--target"):
        read_files("two.npz:M")


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, np.asfortranarray(A).astype(">f4")),
        lambda file: sparse.save_npz(file, sparse.csr_array(A)),
        lambda file: mmwrite(file, A),
        lambda file: mmwrite(file, sparse.coo_array(A)),
        lambda file: np.savetxt(file, A, header="made by NumPy"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_format_is_told_from_the_content(read, save, pack):
    save(content := io.BytesIO())
    assert_array_equal(dense(read(pack(content.getvalue()), "1\n2\n3").A), A)


def test_standard_input(read_files, monkeypatch):
    np.save("A.npy", A)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"1 -2 0.5")))
    assert_array_equal(read_files("A.npy", "-").b, B)


def test_a_workbook_with_notes_an_offset_dates_and_numbers_as_text(read_files):
    day = datetime.date(2024, 1, 5)
    table = [
        [],
        [None, "Study"],
        [None, "day", "a", 410, "y"],
        [None, day, 1.234, "2,5", 3],
        [None, day, 4, 5, 6],
    ]
    save_workbook("t.xlsx", Notes=[["Written in", 2024], ["by the lab"]], Data=table)
    problem = read_files("t.xlsx", target="y")
    assert (problem.A.tolist(), problem.b.tolist()) == ([[1.234, 2.5], [4, 5]], [3, 6])
    assert problem.names == ["a", "410"]


def test_sheets_are_chosen_by_name(read_files):
    save_workbook("p.xlsx", A=A.tolist(), b=[B.tolist()])
    assert_array_equal(read_files("p.xlsx").b, B)
    assert_array_equal(read_files("p.xlsx:A", "p.xlsx:b").A, A)
    with pytest.raises(ValueError, match="has the sheets A, b"):
        read_files("p.xlsx", target="1")


def test_a_dropped_name_counts_in_both_sheets_and_a_number_in_A(read_files):
    save_workbook("p.xlsx", A=A.tolist(), b=[["y", "spare"], *([value, 0.5] for value in B.tolist())])
    problem = read_files("p.xlsx", drop=["spare", "1"])
    assert_array_equal(problem.A, A[:, 1:])
    assert_array_equal(problem.b, B)


def test_a_formula_with_no_value_is_named(read_files):
    save_workbook("t.xlsx", Data=[["a", "y"], [1, 2], [3, "=A3*2"]])
    with pytest.raises(ValueError, match=r"row 3, column 2 \(y\).*formula"):
        read_files("t.xlsx", target="y")


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled(read_files):
    np.save("A.npy", np.array([Trap()]))
    np.savez("p.npz", A=np.array([Trap()]), b=B)
    Path("p.pkl").write_bytes(pickle.dumps(Trap()))
    for file in ("A.npy", "p.npz", "p.pkl"):
        with pytest.raises(ValueError, match="pickle"):
            read_files(file)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_a_nan_is_named_with_its_place(read_files, form):
    savemat("p.mat", {"A": form(np.where(A == -2, np.nan, A)), "b": B})
    with pytest.raises(ValueError, match=r"p.mat:A, row 2, column 2: nan"):
        read_files("p.mat")


MARKET = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MARKET + "3 4 1\n1 1 1,5\n", "row 3, column 3: '1,5' is not a finite number"),
        (MARKET.replace("real", "integer") + "3 4 1\n1 1 1.5\n", "row 3, column 3: '1.5' is not an integer"),
        (MARKET + "3 4 1\n1 1 1 2\n", "row 3, column 4: more numbers"),
        (MARKET + "3 4 2\n1 1 1\n", "cut short"),
        (MARKET + "3 4 1\n9 1 1\n", "damaged"),
        (MARKET, "damaged"),
        ("```\n" + MARKET + "3 4 2\n1 1 1\n2 2 1\n", "must start with %%MatrixMarket"),
        (MARKET + "3 4000000000 1\n1 1 1\n", "too large"),
        (MARKET + "3 4 900000000\n1 1 1\n", "too large"),
    ],
)
def test_a_faulty_matrix_market_file(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, "1\n2\n3")


@pytest.mark.parametrize("kind", [*SAVERS, "npz", "xlsx"])
def test_a_file_cut_short_is_named(read_files, kind):
    if kind == "xlsx":
        save_workbook("p.mat", A=A.tolist(), b=[B.tolist()])
    elif kind == "npz":
        with open("p.mat", "wb") as stream:
            np.savez(stream, A=A, b=B)
    else:
        SAVERS[kind]("p.mat", A=A, b=B[None])
    content = Path("p.mat").read_bytes()
    for share in (0.2, 0.5, 0.9):
        Path("p.mat").write_bytes(content[: int(share * len(content))])
        with pytest.raises(ValueError, match=r"^p.mat"):
            read_files("p.mat")


def test_a_header_that_claims_a_huge_shape_is_refused_unread(read_files):
    with open("A.npy", "wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
        np.lib.format.write_array_header_1_0(stream, header)
    with h5py.File("p.h5", "w") as file:
        file.create_dataset("A", (10**5, 10**5), float, chunks=True)
    savemat("p.mat", {"A": A, "b": B})
    sides = struct.pack("=ii", 3, 4), struct.pack("=ii", 10**5, 10**5)
    Path("p.mat").write_bytes(Path("p.mat").read_bytes().replace(*sides))
    for file in ("A.npy", "p.h5", "p.mat"):
        with pytest.raises(ValueError, match="too large"):
            read_files(file)


def test_sizes_are_limited_after_unpacking(read_files, monkeypatch):
    for limit in ("TEXT_BYTES", "BINARY_BYTES", "WORKBOOK_BYTES"):
        monkeypatch.setattr(limits, limit, limits.MIB)
    zeros = np.zeros((500, 500))
    Path("A.csv").write_bytes(b"0," * limits.MIB)
    Path("A.csv.gz").write_bytes(gzip.compress(b"0," * limits.MIB))
    np.savez_compressed("p.npz", A=zeros)
    savemat("p.mat", {"A": zeros}, do_compression=True)
    with zipfile.ZipFile("p.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", zeros.tobytes())
    for file in ("A.csv", "A.csv.gz", "p.npz", "p.mat", "p.xlsx"):
        with pytest.raises(ValueError, match="too large: the limit is 1 MiB"):
            read_files(file)


def test_a_missing_extra_is_named_and_other_formats_need_none(read_files, monkeypatch):
    save_v73("new.mat", A=A, b=B[None])
    save_workbook("p.xlsx", A=A.tolist())
    savemat("old.mat", {"A": A, "b": B})
    for module in ("h5py", "openpyxl", "pandas"):
        monkeypatch.setitem(sys.modules, module, None)
    assert_array_equal(read_files("old.mat").A, A)
    for file in ("new.mat", "p.xlsx"):
        with pytest.raises(ImportError, match=r"ll1model\[files\]"):
            read_files(file)


def test_files_that_matlab_saved(read_files, shared):
    np.save("A.npy", np.ones((512, 2)))
    new = shared / "data/tfocs_matfiles/lasso_problem1_noisy.mat"
    with h5py.File(new) as file:
        assert_array_equal(read_files("A.npy", new).b, file["b"][0])
    for file in new.parent.glob("*.mat"):
        with pytest.raises(ValueError, match=r"no variable is clearly a matrix A.*b \(512×1\)"):
            read_files(file)
