"""FPCore 2.0, the format of FPBench, read as real-valued formulas over boxes."""
