"""Hydrodynamic coefficients, the radiation fit and the ideal floater."""
