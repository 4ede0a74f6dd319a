"""A modelling language, solvers and reports for capacitated hub covering."""
