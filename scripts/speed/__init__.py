"""The parts of bench_speed.py. Each `with_*` module gives `runner(workload)`, or None for what it cannot express."""
