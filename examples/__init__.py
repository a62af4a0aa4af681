"""The manual's examples. `perfcal examples DIR` writes them out."""
