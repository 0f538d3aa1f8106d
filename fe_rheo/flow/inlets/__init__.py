"""Inlets whose profile is the law's own developed flow, solved in step with the flow that it feeds."""
