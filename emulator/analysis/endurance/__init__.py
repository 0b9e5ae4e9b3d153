"""The report of a campaign, or of any bench run: hours, energy, wear, drift and a verdict."""
