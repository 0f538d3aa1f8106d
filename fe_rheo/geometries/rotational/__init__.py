"""The rotational rheometers: a tool that turns against a wall."""
