"""Speed and accuracy, measured: run `python -m benchmarks`."""
