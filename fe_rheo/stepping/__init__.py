"""Taking a driver through a procedure: output times, step sizes, steady states. Shared by both drivers."""
