"""Running outside code.

A target always runs in a process of its own, so that a crash, a hang or a print cannot harm a
verdict. A Python target is served by `worker/`, and any other program speaks the line protocol
itself. That isolates faults, and is no sandbox.

Start at `connection.py`, the live end of a target. `target.py` says where one is found,
`process.py` keeps its process, and `executors.py` runs jobs here, on other cores or on a cluster.
`sources.py` makes sure that every worker runs the same code.
"""
