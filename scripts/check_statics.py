"""Fail if a library has writable static data, which nested or threaded solves would share."""

import re
import subprocess
import sys

# gfortran puts these read-only tables in writable sections: type descriptors, default values,
# array constructors of strings and the tables of `select case`.
CONSTANT = re.compile(r"__vtab_|__def_init_|^_?(A|jumptable)\.\d+")
# npoptn and npfile set options for later calls of npsol, so their module has to keep them.
OPTION_STORE = re.compile(r"option_store")


def writable_statics(library: str) -> list[str]:
    """The symbols in the data, bss and common sections, each with its object file."""
    listing = subprocess.run(["nm", "-A", library], capture_output=True, text=True, check=True).stdout
    found = []
    for place, symbol in re.findall(r"^(.*):\s*[0-9a-f]+ [bBdDC] (\S+)$", listing, re.MULTILINE):
        if not CONSTANT.search(symbol) and not OPTION_STORE.search(symbol):
            found.append(f"{place.rpartition(':')[2]}: {symbol}")
    return found


if __name__ == "__main__":
    statics = [line for library in sys.argv[1:] for line in writable_statics(library)]
    if statics:
        hint = "Look for a saved or initialised local, or a function with a deferred-length character result."
        sys.exit("\n".join(["Writable static data:", *statics, hint]))
    print("None.")
