"""Controller for dry test benches of wave energy power take-offs."""
