"""The proofs in Coq, and running Coq on them."""
