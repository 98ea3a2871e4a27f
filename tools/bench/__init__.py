"""Benchmarks. Each module has `figures(quick)`; `python tools/benchmark.py` runs them."""
