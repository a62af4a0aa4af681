"""The paper's system: kernels, K29, transcripts, worlds, batch conversion and measures."""
