"""SciPy's conversions trust a sparse matrix's indices, and crash if they are wrong."""

import numpy as np
import scipy.sparse as sp

COMPRESSED = {"csc": sp.csc_array, "csr": sp.csr_array, "bsr": sp.bsr_array}


def well_formed(name: str, given: sp.sparray) -> sp.sparray:
    """An equal matrix that is safe to convert. It may share arrays with `given`."""
    try:
        return rebuilt(given)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} is a malformed {given.format.upper()} matrix: {error}") from None


def rebuilt(given: sp.sparray) -> sp.sparray:
    """The constructors check what an edit in place may have spoilt."""
    if given.format == "coo":
        return sp.coo_array((given.data, given.coords), shape=given.shape)
    if given.format == "dia":
        return sp.dia_array((given.data, given.offsets), shape=given.shape)
    if given.format == "lil":
        lengths = [len(row) for row in given.rows]
        if len(lengths) != given.shape[0] or lengths != [len(row) for row in given.data]:
            raise ValueError("its rows and its data differ in length")
        return rebuilt(given.tocsr())
    if given.format not in COMPRESSED:
        return given.tocoo()
    if np.any(given.indptr[1:] < given.indptr[:-1]):  # SciPy skips this if there are no entries
        raise ValueError("its index pointer decreases")
    matrix = COMPRESSED[given.format]((given.data, given.indices, given.indptr), shape=given.shape)
    matrix.check_format(full_check=True)
    return matrix
