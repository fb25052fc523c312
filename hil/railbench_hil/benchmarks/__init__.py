"""The benchmarks that measure the figures. docs/benchmarks.md lists them."""
