"""The operator panel, a client of a run's public interface."""
