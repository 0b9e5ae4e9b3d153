"""Validation, identification, sizing, fatigue, plots and reports."""
