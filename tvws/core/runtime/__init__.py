"""How the work is run: compiled kernels, threads, subprocesses and clusters, with progress, reuse and limits."""
