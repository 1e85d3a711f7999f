"""Check and time the CUDA backend in one command: `python -m benchmarks.gpu --out DIR`."""
