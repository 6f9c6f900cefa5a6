# The Fortran entry points. python/binding/*.pyf holds their signatures.

from ._arrays import Floats

def require_memory(session: int, reals: float, header: Floats, /) -> None: ...
