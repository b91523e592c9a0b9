"""Measurements of speed, memory and accuracy. docs/benchmarks.md gives their method and figures."""
