"""The economics of one plant, on arrays that broadcast."""
