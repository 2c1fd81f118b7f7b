"""What the valuation of a single project adds to a system: contracts, ageing and accounts."""
