"""The COERbuoy1 nonlinear buoy and its benchmark."""
