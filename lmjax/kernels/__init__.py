"""Array kernels: pure JAX functions that know nothing of models. Time is the last axis."""
