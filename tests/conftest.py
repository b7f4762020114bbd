import gc

# Panel and numba leave a large heap, which the usual threshold has scanned again and again.
gc.set_threshold(50_000, 20, 20)
