"""From a case, through a driver, to a result; and sweeps of such runs."""
