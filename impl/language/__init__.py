"""The expression language: kernels, tests and bounds as data, and their parser."""
