"""Write a few batches' results to a file. Arguments: the file, and for two processes a port and a number."""

import sys

import jax
import numpy as np

if len(sys.argv) > 2:
    address = f"127.0.0.1:{sys.argv[2]}"
    jax.distributed.initialize(
        address, 2, int(sys.argv[3]), cluster_detection_method="deactivate", coordinator_bind_address=address
    )

import lmjax as lm

model, params = lm.models.arfima_garch(), {"mu": 0.0, "d": 0.3, "omega": 0.05, "alpha1": 0.1, "beta1": 0.85}
paths = lm.simulate(model, params, 800, paths=7, seed=1)
fits = lm.fit_many(model, paths)
study = lm.monte_carlo(model, params, 800, replications=9, seed=2)
np.savez(sys.argv[1], devices=jax.device_count(), paths=paths, fits=fits.params, study=study.params)
