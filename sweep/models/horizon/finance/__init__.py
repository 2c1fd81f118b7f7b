"""The finance of a horizon study: yearly cash flows, returns, tax, credits and a loan."""
