"""One adjoint for many sources: linear predictions, and ensembles of full runs."""
