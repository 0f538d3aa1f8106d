"""Reference solutions that share no code with `fe_rheo.laws`, and the checks of `fe-rheo verify`."""
