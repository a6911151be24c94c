# Types of the compiled module, one file for each of cpp/bindings/.
from . import foam, fv, rom

__all__ = ["foam", "fv", "rom"]
