"""AMPL's .nl format, in which Pyomo, AMPL and JuMP hand a model to a solver."""
