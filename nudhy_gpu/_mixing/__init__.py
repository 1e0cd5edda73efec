"""How long chains must run: pilots, the decay of their bias, and calibration."""
