"""From the records of the commissioning tests to a calibration and its report."""
