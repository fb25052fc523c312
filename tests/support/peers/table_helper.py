"""snmpd's pass_persist helper: answers getnext from a file of rows, each "OID TYPE VALUE"."""

import sys


def row_after(asked, rows):
    """The row after an exact match, or the first one under a prefix."""
    previous = None
    for row in rows:
        oid = row.partition(" ")[0]
        if previous == asked or oid.startswith(asked + "."):
            return row.strip().replace(" ", "\n", 2)
        previous = oid
    return "NONE"


for request in sys.stdin:
    if request == "PING\n":
        print("PONG", flush=True)
    else:
        with open(sys.argv[1]) as table:
            print(row_after(sys.stdin.readline().strip(), table), flush=True)
