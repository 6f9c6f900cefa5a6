# The Fortran entry points. python/binding/*.pyf holds their signatures.

from ._arrays import Floats, Integers

def solve_dense_qp(
    session: int,
    options: Floats,
    n: int,
    m: int,
    objective: int,
    h_rows: int,
    warm: int,
    h: Floats,
    b: Floats,
    c: Floats,
    a: Floats,
    numbers: Floats,
    states: Integers,
    /,
) -> None: ...
def require_memory(session: int, reals: float, header: Floats, /) -> None: ...
def parse_option(session: int, string: object, keywords: object, header: Floats, /) -> None: ...
def solution_table(
    session: int, sizes: object, numbers: object, states: object, tolerance: float, names: object, /
def solve_sparse_nlp(
    session: int,
    data: Floats,
    places: Integers,
    a: Floats,
    warm: Floats,
    options: Floats,
    numbers: Floats,
    states: Integers,
    /,
) -> None: ...
def solve_sparse_qp(
    session: int, options: Floats, integers: Integers, reals: Floats, numbers: Floats, states: Integers, /
) -> None: ...
def solve_nlp(
    session: int, data: Floats, a: Floats, warm: Floats, options: Floats, numbers: Floats, states: Integers, /
) -> None: ...
