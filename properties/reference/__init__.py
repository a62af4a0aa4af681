"""What `perfcal check` tests on the reference forecaster."""
