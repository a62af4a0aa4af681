"""Telling the user what probably went wrong, once a violation is confirmed.

Nothing here bears on the verdict, so it may guess, but each sentence needs some evidence.
`diagnosis` looks for the slip in a K29, by playing further games. `hints` proposes the flags that
would fit a target which made another promise, and a flag is named only once it was seen to help.
"""
