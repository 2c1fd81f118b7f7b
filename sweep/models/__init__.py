"""Models turn a batch of cases into outputs."""
