"""Sizing a bench for a device (`study.size_bench`), and the room left on one (`headroom`)."""
