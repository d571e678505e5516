"""Benchmarks and long studies. Run `python -m bench --help` from the root of the project."""
