"""The native machine: one SIMD loop for each interval rule, driven by a tape of instructions."""
