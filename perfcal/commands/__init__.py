"""One public function for each command. It reads its options into frozen values, hands those to
the layers below, and delivers the result.

Each module imports only what it needs, since start-up is much of a short command's time.
"""
