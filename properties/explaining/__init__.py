"""Telling the user what probably went wrong, once a violation is confirmed.

Nothing here bears on the verdict, so it may guess, but each sentence needs some evidence.
`diagnosis` looks for the slip in a K29, by playing further games. `hints` names the flag that would
fit a target which made another promise than the one it was held to.
"""
